import { basename, join } from "node:path";
import ts from "typescript";
import { PROJECT, SUBJECT } from "./subject";

const PRESENT = join(SUBJECT, "dist", "index.d.ts");

function compile(files) {
  return ts.createProgram([PRESENT, ...files], {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2023,
    lib: ["lib.es2023.d.ts"],
    module: ts.ModuleKind.NodeNext,
    types: ["node"],
    typeRoots: [join(PROJECT, "node_modules", "@types")],
    paths: { nandlab: [PRESENT] },
  });
}

function exportsOf(program, file) {
  const checker = program.getTypeChecker();
  const symbols = checker.getExportsOfModule(
    checker.getSymbolAtLocation(program.getSourceFile(file)),
  );
  return new Map(symbols.map((symbol) => [symbol.name, unaliased(checker, symbol)]));
}

function unaliased(checker, symbol) {
  return symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
}

/** The subject's exports, and whatever they mention, as one file of declarations. */
export function declarations() {
  const program = compile([]);
  const checker = program.getTypeChecker();
  const exported = exportsOf(program, PRESENT);
  const found = new Set();
  const take = (symbol) => {
    for (const declaration of symbol.declarations ?? []) {
      const node = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
      const isOwn = node.getSourceFile().fileName.startsWith(join(SUBJECT, "dist"));
      if (!isOwn || !node.parent || !ts.isSourceFile(node.parent) || found.has(node)) continue;
      found.add(node);
      visit(node);
    }
  };
  const visit = (node) => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol) take(unaliased(checker, symbol));
    ts.forEachChild(node, visit);
  };
  exported.forEach(take);
  const printer = ts.createPrinter({ removeComments: true });
  const texts = [...found].map((node) =>
    printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()).replace(/^export /, ""),
  );
  return `${texts.join("\n")}\nexport { ${[...exported.keys()].join(", ")} };\n`;
}

/**
 * Walks a release's types beside today's. What a program gives must still be taken, with nothing
 * more required; what it gets must still be there, and of the same kind. A list of choices may grow.
 */
class Comparison {
  faults = new Set();
  seen = new Map();

  constructor(checker) {
    this.checker = checker;
  }

  /** `flow` is "given" or "got", or undefined for a type that is only named. */
  compare(old, now, path, flow) {
    const pairs = this.seen.get(old) ?? this.seen.set(old, []).get(old);
    if (pairs.some(([type, way]) => type === now && way === flow)) return;
    const [olds, nows] = [old, now].map((type) => (type.isUnion() ? type.types : [type]));
    if (olds.some((type) => this.isOwnObject(type))) pairs.push([now, flow]);
    for (const one of olds) {
      const alike = nows.filter((other) => this.kindOf(other) === this.kindOf(one));
      if (this.isOwnObject(one) && alike.length > 0) {
        // Of several objects in a union, one must fit.
        const tries = alike.map((other) => {
          const trial = Object.assign(new Comparison(this.checker), { seen: this.seen });
          trial.compareObjects(one, other, path, flow);
          return [...trial.faults];
        });
        for (const fault of tries.sort((a, b) => a.length - b.length)[0]) this.faults.add(fault);
      } else if (!this.checker.isTypeAssignableTo(one, now)) {
        if (flow === "given" || this.kindOf(one) !== "undefined")
          this.faults.add(`${path} can no longer be ${this.checker.typeToString(one)}`);
      }
    }
    if (flow !== "got" || old.flags & (ts.TypeFlags.Unknown | ts.TypeFlags.Any)) return;
    if (old.flags & ts.TypeFlags.Void) return;
    for (const other of nows.filter(
      (one) => !olds.some((o) => this.kindOf(o) === this.kindOf(one)),
    ))
      this.faults.add(`${path} can now be ${this.checker.typeToString(other)}`);
  }

  compareObjects(old, now, path, flow) {
    const { checker } = this;
    if (this.kindOf(old) !== "object" && this.kindOf(old) !== "function") {
      const [before, after] = [old, now].map((type) => checker.getTypeArguments(type)[0]);
      const [wasFixed, isFixed] = [old, now].map((type) => type.symbol.name === "ReadonlyArray");
      if (wasFixed !== isFixed && flow === (isFixed ? "got" : "given"))
        this.faults.add(`${path} is ${isFixed ? "now" : "no longer"} read-only`);
      return this.compare(before, after, `${path}[]`, flow);
    }
    const members = new Map(now.getProperties().map((member) => [member.name, member]));
    const isOptional = (member) => member === undefined || member.flags & ts.SymbolFlags.Optional;
    for (const member of old.getProperties()) {
      const [place, twin] = [`${path}.${member.name}`, members.get(member.name)];
      if (twin === undefined) this.faults.add(`${place} is gone`);
      else
        this.compare(checker.getTypeOfSymbol(member), checker.getTypeOfSymbol(twin), place, flow);
    }
    for (const [name, member] of flow === "given" ? members : [])
      if (!isOptional(member) && isOptional(old.getProperty(name)))
        this.faults.add(`${path}.${name} is now required`);
    const [before, after] = [old, now].map((type) => type.getStringIndexType());
    if (before && after) this.compare(before, after, `${path}[key]`, flow);
    else if (before) this.faults.add(`${path} no longer has any key`);
    for (const signature of old.getCallSignatures())
      this.compareCalls(signature, now.getCallSignatures()[0], path, flow);
  }

  compareCalls(old, now, path, flow) {
    const against = { given: "got", got: "given" }[flow];
    if (flow === "got" && now.minArgumentCount > old.minArgumentCount)
      this.faults.add(`${path} needs more arguments`);
    for (const [index, { name }] of old.parameters.entries()) {
      const [before, after] = [old, now].map((call) => call.getTypeParameterAtPosition(index));
      if (index >= now.parameters.length) this.faults.add(`${path}(${name}) is gone`);
      else this.compare(before, after, `${path}(${name})`, against);
    }
    this.compare(old.getReturnType(), now.getReturnType(), `${path}()`, flow);
  }

  kindOf(type) {
    const { checker } = this;
    if (checker.isArrayType(type)) return "list";
    if (type.symbol?.name === "Promise") return "promise";
    if (type.getCallSignatures().length > 0) return "function";
    if (type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection)) return "object";
    return checker.typeToString(checker.getBaseTypeOfLiteralType(type));
  }

  /** Not a number, a string, or a class of the platform's such as Uint8Array. */
  isOwnObject(type) {
    const kind = this.kindOf(type);
    const isPlatform =
      type.symbol?.flags & ts.SymbolFlags.Interface &&
      type.symbol.declarations[0].getSourceFile().fileName.includes("/node_modules/");
    return ["list", "promise", "function"].includes(kind) || (kind === "object" && !isPlatform);
  }
}

/** How today's types break with a release's, and the compiler's errors in a program written for it. */
export function checkTypes(releasedFile, programFile) {
  const program = compile([releasedFile, programFile]);
  const checker = program.getTypeChecker();
  const present = exportsOf(program, PRESENT);
  const comparison = new Comparison(checker);
  for (const [name, old] of exportsOf(program, releasedFile)) {
    const now = present.get(name);
    const both = (typeOf) => [old, now].map((symbol) => checker[typeOf](symbol));
    if (now === undefined) comparison.faults.add(`${name} is gone`);
    else if (old.flags & ts.SymbolFlags.Value)
      comparison.compare(...both("getTypeOfSymbol"), name, "got");
    else comparison.compare(...both("getDeclaredTypeOfSymbol"), name, undefined);
  }
  const errors = ts.getPreEmitDiagnostics(program, program.getSourceFile(programFile));
  return {
    breaks: [...comparison.faults],
    errors: errors.map(({ file, start, messageText }) => {
      const line = file && file.getLineAndCharacterOfPosition(start).line + 1;
      return `${basename(file?.fileName ?? "")}:${line}: ${ts.flattenDiagnosticMessageText(messageText, " ")}`;
    }),
  };
}
