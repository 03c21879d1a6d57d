import { InputError, printable } from "../../sim/errors";
import { didYouMean } from "../../sim/suggest";
import { type Token, Tokens } from "./tokens";

const MAX_NESTING = 16;

/** What stands to the right of `=`. A bare attribute is the word "true". */
export type Value =
  | { readonly kind: "word"; readonly token: Token }
  | { readonly kind: "random"; readonly token: Token; readonly attributes: Attributes }
  | { readonly kind: "table"; readonly token: Token; readonly rows: readonly (readonly Value[])[] }
  | {
      readonly kind: "arithmetic";
      readonly token: Token;
      readonly left: Value;
      readonly right: Value;
    };

export type Attributes = ReadonlyMap<string, Value>;

/** A fileset, process, thread or flowop. */
export interface Definition {
  readonly type: string;
  readonly place: string;
  readonly attributes: Attributes;
  readonly children: readonly Definition[];
}

export interface Model {
  readonly variables: Map<string, Value>;
  readonly filesets: Definition[];
  readonly processes: Definition[];
  readonly composites: Definition[];
  eventRate: Value | undefined;
  runSeconds: Value | undefined;
  quitMode: string;
  shellCommands: number;
  readonly notices: Set<string>;
}

/** Commands that print, or that manage Filebench itself. */
const IDLE_COMMANDS = [
  "create",
  "debug",
  "domultisync",
  "echo",
  "enable",
  "list",
  "shutdown",
  "stats",
  "usage",
  "version",
];
const COMMANDS = [
  "define",
  "eventgen",
  "psrun",
  "quit",
  "run",
  "set",
  "sleep",
  "system",
  ...IDLE_COMMANDS,
];

class Parser {
  readonly model: Model = {
    variables: new Map(),
    filesets: [],
    processes: [],
    composites: [],
    eventRate: undefined,
    runSeconds: undefined,
    quitMode: "timeout",
    shellCommands: 0,
    notices: new Set(),
  };
  private nesting = 0;
  private hasRun = false;
  private isEnded = false;
  /** By variable, as it was first spelled. */
  private readonly spellings = new Map<string, string>();

  constructor(private readonly tokens: Tokens) {
    while (!tokens.isAtEnd && !this.isEnded) this.command();
    const { notices } = this.model;
    if (!tokens.isAtEnd)
      notices.add(`${tokens.current.place}: passed over the rest, which Filebench never reaches.`);
    if (!this.hasRun) notices.add("It has no run command, and is run as if it ended with one.");
  }

  private command(): void {
    const { tokens, model } = this;
    const { place, text } = tokens.current;
    const command =
      COMMANDS.find((name) => tokens.accept(name)) ??
      tokens.refuse("a command", didYouMean(text, COMMANDS));
    if (command === "set") return this.assignment();
    if (command === "define") return this.definition(place);
    if (command === "eventgen") return void (model.eventRate = this.attributes().get("rate"));
    if (command === "system") model.shellCommands++;
    const hasMore = (): boolean => !tokens.isAtEnd && tokens.current.place === place;
    const isRun = command.endsWith("run");
    // psrun's first number is how often it prints.
    if (command === "psrun" && hasMore()) tokens.take("a period");
    // Older versions start the processes and then sleep, in place of a run.
    if (isRun || command === "sleep") model.runSeconds = hasMore() ? this.value() : undefined;
    if (command === "psrun" && model.quitMode !== "timeout" && model.runSeconds !== undefined) {
      model.notices.add(`${place}: as in Filebench, psrun's time holds only under quit timeout.`);
      model.runSeconds = undefined;
    }
    this.hasRun ||= isRun || command === "sleep";
    this.isEnded = (isRun || command === "quit") && model.processes.length > 0;
    tokens.skipLine(place);
  }

  private assignment(): void {
    const { tokens, model } = this;
    if (tokens.accept("mode")) {
      if (!tokens.accept("quit")) return void tokens.take("a mode");
      model.quitMode =
        ["timeout", "firstdone", "alldone"].find((mode) => tokens.accept(mode)) ??
        tokens.refuse("timeout, firstdone or alldone");
      return;
    }
    if (!tokens.current.text.startsWith("$")) tokens.refuse("a $variable");
    const name = tokens.take("a $variable");
    let value: Value = tokens.accept("=")
      ? this.value()
      : { kind: "word", token: { ...name, text: "true" } };
    for (let terms = 0; /^[-+*/]$/.test(tokens.current.text) && terms < MAX_NESTING; terms++) {
      value = {
        kind: "arithmetic",
        token: tokens.take("an operator"),
        left: value,
        right: this.value(),
      };
    }
    const key = name.text.toLowerCase();
    const spelling = this.spellings.get(key) ?? name.text;
    this.spellings.set(key, spelling);
    if (spelling !== name.text) {
      const both = printable(`${spelling} and ${name.text}`);
      model.notices.add(
        `${name.place}: ${both} are one variable here, and two in Filebench. Rename one.`,
      );
    }
    model.variables.set(key, value);
  }

  private definition(place: string): void {
    const { tokens, model } = this;
    const types = ["fileset", "file", "process", "flowop", "randvar"];
    const token = tokens.current;
    const type = types.find((name) => tokens.accept(name)) ?? tokens.refuse(types.join(" or "));
    const attributes = this.attributes();
    const name = attributes.get("name") ?? tokens.refuse(`the ${type}'s name=`);
    if (type === "randvar")
      model.variables.set(name.token.text.toLowerCase(), { kind: "random", token, attributes });
    else if (type === "process")
      model.processes.push({ type, place, attributes, children: this.block("thread") });
    else if (type === "flowop")
      model.composites.push({ type, place, attributes, children: this.block("flowop") });
    else model.filesets.push({ type, place, attributes, children: [] });
  }

  private block(keyword: "thread" | "flowop"): Definition[] {
    const { tokens } = this;
    const children: Definition[] = [];
    tokens.expect("{");
    while (!tokens.accept("}")) {
      const place = tokens.current.place;
      if (!tokens.accept(keyword)) tokens.refuse(`"${keyword}" or "}"`);
      const type =
        keyword === "thread" ? keyword : tokens.take("a flowop's type").text.toLowerCase();
      const hasAttributes =
        tokens.current.text !== "}" &&
        tokens.current.text !== "flowop" &&
        tokens.current.text !== "{";
      const attributes = hasAttributes ? this.attributes() : new Map();
      children.push({
        type,
        place,
        attributes,
        children: keyword === "thread" ? this.block("flowop") : [],
      });
    }
    return children;
  }

  private attributes(): Attributes {
    const { tokens } = this;
    const attributes = new Map<string, Value>();
    do {
      const name = tokens.take("an attribute");
      attributes.set(
        name.text.toLowerCase(),
        tokens.accept("=") ? this.value() : { kind: "word", token: { ...name, text: "true" } },
      );
    } while (tokens.accept(","));
    return attributes;
  }

  private value(): Value {
    const { tokens } = this;
    const token = tokens.current;
    if (++this.nesting > MAX_NESTING)
      throw new InputError(
        `${token.place}: values nest more than ${MAX_NESTING} deep. Simplify it.`,
      );
    let value: Value;
    if (tokens.accept("{")) {
      value = {
        kind: "table",
        token,
        rows: this.list(() => (tokens.expect("{"), this.list(() => this.value()))),
      };
    } else if (tokens.accept("cvar") || tokens.accept("randvar")) {
      tokens.expect("(");
      value = { kind: "random", token, attributes: this.attributes() };
      tokens.expect(")");
    } else {
      value = { kind: "word", token: tokens.take("a value") };
    }
    this.nesting--;
    return value;
  }

  /** Up to and including the closing brace. */
  private list<Item>(item: () => Item): Item[] {
    const items: Item[] = [];
    while (!this.tokens.accept("}")) {
      items.push(item());
      this.tokens.accept(",");
    }
    return items;
  }
}

export function parseModel(path: string, text: string): Model {
  return new Parser(new Tokens(path, text)).model;
}
