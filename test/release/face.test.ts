import { expect } from "chai";
import { missing } from "./support/differences";
import * as face from "./support/face";
import { releases } from "./support/subject";
import { checkTypes } from "./support/types";

const LISTS = {
  exports: face.exported,
  "built-in": face.builtIn,
  "verbs-and-flags": face.verbsAndFlags,
  "log-pages": face.logPages,
  topics: face.topics,
};

for (const { name: commit, path, read } of releases()) {
  describe(`a program written against ${commit}`, () => {
    for (const [list, observe] of Object.entries(LISTS)) {
      it(`finds all that ${list}.json lists`, async () => {
        expect(missing(read(`${list}.json`), await observe())).to.deep.equal([]);
      });
    }

    it("may give each setting the values that it took", async () => {
      expect([...(await face.refusedSettings(read("setting-values.json")))]).to.deep.equal([]);
    });

    it("finds every type with its members, and still compiles", () => {
      expect(checkTypes(path("types.d.ts"), path("program.ts"))).to.deep.equal({
        breaks: [],
        errors: [],
      });
    });
  });
}
