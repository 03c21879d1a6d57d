import { expect } from "chai";
import { fieldsOf, missing } from "./support/differences";
import { REPORTS } from "./support/reports";
import { releases } from "./support/subject";

for (const release of releases()) {
  describe(`every field that ${release.name} reported is still there`, () => {
    for (const [verb, fields] of Object.entries(release.read("reports.json"))) {
      // The test of ConfDB has a search to look at already.
      if (verb === "tune") continue;
      it(verb, async () => {
        expect(missing(fields, fieldsOf(await REPORTS[verb](release)))).to.deep.equal([]);
      });
    }
  });
}
