runtime: ../../src/command/runtime.ts
