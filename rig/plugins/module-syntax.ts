// What CommonJS output cannot express is edited out of a file's text first. Every line stays where it was.
import ts from "typescript";

/** Those that a CommonJS module is given, and that an ES module is free to declare for itself. */
const COMMONJS_NAMES = ["require", "exports", "module", "__filename", "__dirname"];

export interface Adapted {
  readonly text: string;
  /** Where it first awaits at the top level. */
  readonly awaitLine: number | undefined;
}

function namesBoundBy(name: ts.BindingName): string[] {
  if (ts.isIdentifier(name)) return [name.text];
  return name.elements.flatMap((one) => (ts.isBindingElement(one) ? namesBoundBy(one.name) : []));
}

/** Exported variables and named imports become properties, and so clash with nothing. */
function localsOf(statement: ts.Statement): string[] {
  const has = (kind: ts.SyntaxKind): boolean =>
    ts.canHaveModifiers(statement) && !!ts.getModifiers(statement)?.some((it) => it.kind === kind);
  if (has(ts.SyntaxKind.DeclareKeyword) || has(ts.SyntaxKind.ExportKeyword)) return [];
  if (ts.isVariableStatement(statement))
    return statement.declarationList.declarations.flatMap(({ name }) => namesBoundBy(name));
  if (ts.isFunctionDeclaration(statement) || ts.isClassDeclaration(statement))
    return [statement.name?.text ?? ""];
  const bindings = ts.isImportDeclaration(statement) && statement.importClause?.namedBindings;
  return bindings && ts.isNamespaceImport(bindings) ? [bindings.name.text] : [];
}

/** Undefined where the word names a property, and no variable. */
function renamed(node: ts.Identifier): string | undefined {
  const { parent, text } = node;
  const own = `${text}$own`;
  if (ts.isExportSpecifier(parent)) {
    if (parent.parent.parent.moduleSpecifier !== undefined) return undefined;
    if (parent.propertyName === undefined) return `${own} as ${text}`;
    return parent.propertyName === node ? own : undefined;
  }
  const { name, propertyName } = parent as { name?: ts.Node; propertyName?: ts.Node };
  const isShorthand =
    ts.isShorthandPropertyAssignment(parent) ||
    (ts.isBindingElement(parent) &&
      ts.isObjectBindingPattern(parent.parent) &&
      (propertyName ?? parent.dotDotDotToken) === undefined);
  if (isShorthand && name === node) return `${text}: ${own}`;
  const hasMemberName =
    ts.isPropertyAccessExpression(parent) ||
    ts.isObjectLiteralElement(parent) ||
    ts.isClassElement(parent) ||
    ts.isEnumMember(parent);
  return propertyName === node || (hasMemberName && name === node) ? undefined : own;
}

function awaits(node: ts.Node): boolean {
  return (
    ts.isAwaitExpression(node) ||
    (ts.isForOfStatement(node) && !!node.awaitModifier) ||
    (ts.isVariableDeclarationList(node) &&
      node.getFirstToken()?.kind === ts.SyntaxKind.AwaitKeyword)
  );
}

/** `import.meta` and `import()` become `__importMeta` and `__import()`, and clashing names get others. */
export function adaptModule(text: string, fileName: string): Adapted {
  const file = ts.createSourceFile(fileName, text, ts.ScriptTarget.Latest, true);
  const clashes = ts.isExternalModule(file)
    ? file.statements.flatMap(localsOf).filter((name) => COMMONJS_NAMES.includes(name))
    : [];
  let [adapted, copied] = ["", 0];
  let awaitLine: number | undefined;
  const replace = (node: ts.Node, words: string | undefined): void => {
    if (words === undefined) return;
    adapted += text.slice(copied, node.getStart()) + words + node.getText().replace(/[^\n]/g, "");
    copied = node.end;
  };
  const visit = (node: ts.Node): void => {
    if (awaits(node) && ts.findAncestor(node, ts.isFunctionLike) === undefined)
      awaitLine ??= file.getLineAndCharacterOfPosition(node.getStart()).line + 1;
    if (ts.isMetaProperty(node) && node.keywordToken === ts.SyntaxKind.ImportKeyword)
      replace(node, "__importMeta");
    else if (node.kind === ts.SyntaxKind.ImportKeyword) replace(node, "__import");
    else if (ts.isIdentifier(node) && clashes.includes(node.text)) replace(node, renamed(node));
    else ts.forEachChild(node, visit);
  };
  visit(file);
  return { text: (adapted + text.slice(copied)).replace(/^#!/, "//"), awaitLine };
}
