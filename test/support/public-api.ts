// Reads the built package's types, to find every place where a caller gives an option's name or a word.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { ROOT } from "./scratch.ts";

/** Objects that homeport made. A caller passes them on, and spells none of their keys. */
const HANDLE = /Handle$|^(Port|Database|Redis|Minio|Forge|Owner|Scope|ResourceContext|ServiceBuilder|Contribution)$/;

/**
 * By parameter, such as `Scope.route#0`: its `path`s to an object with fixed keys, or to one of some `words`. Inside a
 * catalog's type it goes no deeper, since that type and its check come from one schema.
 */
export function spelledParameters(skippedSubpaths) {
  const { exports } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const files = Object.entries(exports)
    .filter(([subpath, { types }]) => types && !skippedSubpaths.includes(subpath))
    .map(([, { types }]) => join(ROOT, types));
  const options = { module: ts.ModuleKind.NodeNext, strict: true, types: [], lib: ["lib.es2023.d.ts"] };
  const host = ts.createCompilerHost(options);
  // Other packages' types are most of the time that this takes, and their options are not ours to check.
  host.fileExists = (file) => !file.includes("/node_modules/") && ts.sys.fileExists(file);
  const program = ts.createProgram(files, options, host);
  const walker = new Walker(program.getTypeChecker());
  for (const file of files) walker.visitModule(program.getSourceFile(file));
  return walker.found;
}

const fileOf = (symbol) => symbol?.declarations?.[0]?.getSourceFile().fileName ?? "";
const isOurs = (symbol) => fileOf(symbol).startsWith(join(ROOT, "dist"));
const isFromCatalog = (symbol) => fileOf(symbol).startsWith(join(ROOT, "dist/generated"));
const membersOf = (type) => (type.isUnion() ? type.types : [type]);

class Walker {
  found = new Map();
  #seen = new Set();

  constructor(checker) {
    this.checker = checker;
  }

  visitModule(file) {
    const { checker } = this;
    for (const exported of checker.getExportsOfModule(checker.getSymbolAtLocation(file))) {
      const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
      const isTypeOnly = exported.declarations.some(ts.isTypeOnlyImportOrExportDeclaration);
      if (symbol.flags & ts.SymbolFlags.Value && !isTypeOnly)
        this.#visit(checker.getTypeOfSymbol(symbol), exported.name);
      if (symbol.flags & ts.SymbolFlags.Type) this.#visit(checker.getDeclaredTypeOfSymbol(symbol), exported.name);
    }
  }

  /** Follows all that a user can get hold of: exports, their members, and what calls return. */
  #visit(whole, name) {
    for (const type of membersOf(whole)) {
      const signatures = [...type.getCallSignatures(), ...type.getConstructSignatures()];
      for (const signature of signatures) this.#visitCall(signature, name);
      const { name: own = name } = type.symbol?.flags & ts.SymbolFlags.Interface ? type.symbol : {};
      if (this.#seen.has(type) || !(type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection))) continue;
      this.#seen.add(type);
      if (isFromCatalog(type.symbol)) continue;
      // The same generic class with other arguments has the same methods, and may come up without end.
      if (type.target?.symbol?.flags & ts.SymbolFlags.Class && type.target !== type) this.#visit(type.target, name);
      else this.#visitMembers(type, own);
      for (const argument of type.typeArguments ?? []) this.#visit(argument, name);
    }
  }

  #visitMembers(type, name) {
    // A builder's method for each Compose setting has no declaration.
    for (const member of type.getProperties().filter((one) => isOurs(one) || !one.declarations)) {
      const owner = member.declarations?.[0].parent.name?.text ?? name;
      this.#visit(this.checker.getTypeOfSymbol(member), `${owner}.${member.name}`);
    }
  }

  #visitCall(signature, name) {
    if (this.#seen.has(name)) return;
    this.#seen.add(name);
    for (const index of signature.parameters.keys()) {
      const places = this.#placesIn(signature.getTypeParameterAtPosition(index), []);
      if (places.length > 0) this.found.set(`${name}#${index}`, places);
    }
    this.#visit(signature.getReturnType(), `${name}()`);
  }

  #placesIn(given, path) {
    const members = membersOf(this.checker.getBaseConstraintOfType(given) ?? given);
    const words = members.filter((type) => type.isStringLiteral()).map(({ value }) => value);
    const isFreeText = members.some(({ flags }) => flags & ts.TypeFlags.String);
    const places = members.flatMap((type) => this.#placesInObject(type, path));
    const all = words.length > 0 && !isFreeText ? [{ path, words }, ...places] : places;
    return [...new Map(all.map((place) => [JSON.stringify(place), place])).values()];
  }

  #placesInObject(type, path) {
    const { checker } = this;
    if (checker.isArrayType(type)) return this.#placesIn(checker.getTypeArguments(type)[0], [...path, 0]);
    if (!this.#isPlainObject(type)) return [];
    const keys = type.getProperties();
    const value = type.getStringIndexType();
    if (value) return keys.some(isFromCatalog) ? [] : this.#placesIn(value, [...path, "any"]);
    const inner = keys
      .filter((key) => !isFromCatalog(key))
      .flatMap((key) => this.#placesIn(checker.getTypeOfSymbol(key), [...path, key.name]));
    return keys.length > 0 ? [{ path }, ...inner] : [];
  }

  #isPlainObject(type) {
    if (type.isIntersection()) return type.types.every((part) => part.flags & ts.TypeFlags.Object);
    if (!(type.flags & ts.TypeFlags.Object) || type.getCallSignatures().length > 0) return false;
    const isStandard = type.symbol?.flags & ts.SymbolFlags.Interface && !isOurs(type.symbol);
    return !(isStandard || type.symbol?.flags & ts.SymbolFlags.Class || HANDLE.test(type.symbol?.name ?? ""));
  }
}
