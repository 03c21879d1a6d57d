import { printable } from "../sim/errors";

/** What a run has to tell its user, who hears each as it arises and finds them all in the report. */
export class Notices {
  readonly all: string[] = [];

  constructor(private readonly onNotice?: (notice: string) => void) {}

  add(...texts: readonly (string | undefined)[]): void {
    for (const text of texts.filter((one) => one !== undefined).map(printable)) {
      this.all.push(text);
      this.onNotice?.(text);
    }
  }
}
