import { InputError, printable, quote } from "../../sim/errors";

export interface Token {
  readonly text: string;
  readonly isString: boolean;
  /** File and line, for error messages. */
  readonly place: string;
}

/** A model's words and marks, one at a time. Line ends mean nothing in the language. */
export class Tokens {
  private readonly tokens: Token[] = [];
  private position = 0;
  private readonly end: Token;

  constructor(path: string, text: string) {
    let line = 1;
    for (const [whole, string, word] of text.matchAll(
      /\s+|#[^\n]*|"((?:[^"\\]|\\[^])*)"|([=,{}()"]|[^\s=,{}()"#]+)/g,
    )) {
      const place = `${printable(path)}:${line}`;
      if (word === '"')
        throw new InputError(`${place}: a string is never closed. Add its closing quote.`);
      if (string !== undefined || word !== undefined)
        this.tokens.push({ text: string ?? word, isString: string !== undefined, place });
      line += whole.split("\n").length - 1;
    }
    this.end = { text: "", isString: false, place: `${printable(path)}:${line}` };
  }

  get isAtEnd(): boolean {
    return this.position >= this.tokens.length;
  }

  get current(): Token {
    return this.tokens[this.position] ?? this.end;
  }

  /** Takes the next token if it is this keyword or mark. */
  accept(keyword: string): boolean {
    const isNext = !this.current.isString && this.current.text.toLowerCase() === keyword;
    if (isNext) this.position++;
    return isNext;
  }

  expect(keyword: string): void {
    if (!this.accept(keyword)) this.refuse(`"${keyword}"`);
  }

  /** A word or a string. */
  take(what: string): Token {
    const token = this.current;
    if (this.isAtEnd || (!token.isString && /^[=,{}()]$/.test(token.text))) this.refuse(what);
    this.position++;
    return token;
  }

  /** Takes what is left of a line. */
  skipLine(place: string): void {
    while (!this.isAtEnd && this.current.place === place) this.position++;
  }

  refuse(wanted: string, hint = ""): never {
    const found = this.isAtEnd ? "the file ends" : `it has ${quote(this.current.text)}`;
    throw new InputError(
      `${this.current.place}: ${wanted} should come here, but ${found}.${hint} Correct the model.`,
    );
  }
}
