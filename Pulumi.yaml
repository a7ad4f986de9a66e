name: homeport
description: Deploys stacks/NAME.ts, where NAME is the Pulumi stack
main: Pulumi.js
runtime:
  name: nodejs
  options:
    typescript: false
options:
  refresh: always
