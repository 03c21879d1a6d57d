import { expect } from "chai";
import { nandlab } from "../support/files";

describe("--help", () => {
  it("gives every verb an example that uses the verb's own flags", () => {
    const visit = (verb) => {
      const help = nandlab(...verb, "--help").stdout;
      const [usage, examples = ""] = help.split(/^Examples?:/m);
      const below = [...(usage.split("Commands:")[1] ?? "").matchAll(/^ {2}(?!help)(\w+)/gm)];
      if (verb.length > 0) expect(examples).to.include(`nandlab ${verb.join(" ")}`);
      for (const [, name] of below) visit([...verb, name]);
      if (below.length > 0) return;
      const own = examples.split("\n").filter((line) => line.includes(`nandlab ${verb.join(" ")}`));
      for (const flag of own.join().match(/--[\w-]+/g) ?? []) expect(usage).to.include(flag);
    };
    visit([]);
  });
});
