import { expect } from "chai";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "../support/files";

describe("the manual", () => {
  const pages = readdirSync(join(ROOT, "docs")).filter((name) => name.endsWith(".md"));
  const anchorsOf = (path) =>
    [...readFileSync(path, "utf8").matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replaceAll(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );

  it("has every page in the README", () => {
    const readme = readFileSync(join(ROOT, "README.md"), "utf8");
    for (const page of pages) expect(readme).to.include(`(docs/${page})`);
  });

  it("links only to files and headings that exist", () => {
    for (const page of ["README.md", ...pages.map((name) => join("docs", name))]) {
      const path = join(ROOT, page);
      const links = readFileSync(path, "utf8").matchAll(/\]\(([^):#]*)(?:#([^)]*))?\)/g);
      for (const [link, file, anchor] of links) {
        const target = file === "" ? path : join(dirname(path), file);
        expect(existsSync(target), `${page}: ${link}`).to.equal(true);
        if (anchor !== undefined) expect(anchorsOf(target), `${page}: ${link}`).to.include(anchor);
      }
    }
  });
});
