import { expect } from "chai";
import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { compare, run } from "../../index";
import { directoryWith, fileWith, job } from "../support/files";
import { start } from "../support/wait";

/** Opens a page with no way to any network, and gives its DOM and what it wrote to the console. */
async function open(html) {
  const flags =
    "--headless --no-sandbox --disable-gpu --disable-background-networking --enable-logging=stderr --dump-dom".split(
      " ",
    );
  const offline = ["--host-resolver-rules=MAP * ~NOTFOUND", `--user-data-dir=${directoryWith()}`];
  const { stdout, stderr } = await start("chromium", [...flags, ...offline, pathToFileURL(html)])
    .done;
  return {
    dom: stdout,
    complaints: stderr.split("\n").filter((line) => line.includes(":CONSOLE")),
  };
}

describe("the HTML page, in Chromium", () => {
  const expectAllDrawn = async (html) => {
    const { dom, complaints } = await open(html);
    expect(complaints).to.deep.equal([]);
    expect(dom.match(/class="chart"[^>]*><div[^>]*><canvas/g).length).to.equal(
      readFileSync(html, "utf8").match(/<figure>/g).length,
    );
    return dom;
  };

  it("draws every chart of a comparison, and shows hostile names as text", async () => {
    const html = join(directoryWith(), "page.html");
    const workload = fileWith("<script>.fio", "[job]\nrw=randrw\niodepth=8\nio_size=8m\n");
    const firmware = ["pensieve", { name: "</script><img src=x onerror=console.log(1)>" }];
    await compare(workload, {
      firmware,
      capacity: "32MiB",
      precondition: "steady",
      seeds: 2,
      html,
    });
    const dom = await expectAllDrawn(html);
    for (const title of [
      "Tail latency",
      "Where the time went",
      "Over time",
      "Programs by cause",
      "Die use",
      "Wear",
      "Compression by class",
    ]) {
      expect(dom).to.include(`>${title}<`);
    }
    expect(dom).to.include("&lt;script&gt;.fio</h1>").and.include("<td>&lt;/script&gt;&lt;img");
  });

  it("draws a run of one request, and would complain of a script that is not ours", async () => {
    const html = join(directoryWith(), "page.html");
    await run(job("rw=read size=4k"), { html });
    await expectAllDrawn(html);
    appendFileSync(html, "<script>document.title = 'ran'</script>");
    expect((await open(html)).complaints.join()).to.match(/Content Security Policy/);
  });
});
