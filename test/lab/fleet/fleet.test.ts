import { expect } from "chai";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fleetMap, fleetRun, fleetScore } from "../../../index";
import { LiveScores } from "../../../lab/fleet/live-scores";
import { EcodColumn } from "../../../ml/ecod";
import { rocAuc } from "../../../ml/statistics";
import { directoryWith, fileWith, nandlab, refusal, ROOT } from "../../support/files";

const { log } = Math;
const small = { capacity: "16MiB", requests: 500, workers: 1 };

describe("ECOD", () => {
  it("scores the further tail, and both where there is no skew", () => {
    const scoresOf = (values) => values.map((value) => new EcodColumn(values).score(value));
    expect(scoresOf([1, 1, 2, 9])).to.deep.equal([log(2), log(2), log(2), log(4)]);
    expect(scoresOf([1, 2, 3])).to.deep.equal([log(3), 2 * log(1.5), log(3)]);
    expect(scoresOf([5, 5])).to.deep.equal([0, 0]);
    expect([1.5, 99].map((value) => new EcodColumn([1, 1, 2, 9]).score(value))).to.deep.equal([
      log(2),
      log(5),
    ]);
  });

  it("is judged by a ROC-AUC that counts ties as half", () =>
    expect(rocAuc([1, 2, 2, 3], [0, 0, 1, 1])).to.equal(0.875));
});

describe("a CSV of counts", () => {
  const scoresOf = async (content, options?) =>
    (await fleetScore(fileWith("counts.csv", content), options)).scores;
  const plain = "a,b\n1,1000\n1.5,20\n2,30\n90,-4\n";
  const forms = {
    "with semicolons, decimal commas and a byte-order mark":
      "\ufeffsep=;\r\na;b\r\n1;1000\r\n1,5;20\r\n2;30\r\n90;-4",
    "with quotes, grouped thousands and an index":
      ',"a","b"\n0,"1","1,000"\n1, 1.5 ,20\n\n2,2,3e1\n3,90,-4\n,,\n',
    "with tabs, in UTF-16, and no header": Buffer.from(
      "\ufeff1\t1000\t\n1.5\t20\t\n2\t30\t\n90\t-4\t\n",
      "utf16le",
    ),
    "under titles, and over a remark": `Fleet report, site A, 2024\n12" racks; all\nWeek 12\n\n${plain}\nExported by hand\n`,
    "under a title that a spreadsheet padded": `Fleet report,\n,\n${plain}`,
    "under a title with another delimiter": `Retries, by drive\n${plain.replaceAll(",", ";")}`,
    "under a title, with no header": plain.replace("a,b", "Fleet report"),
    "with thousands grouped in a legacy code page": Buffer.from(
      plain.replace("1000", "1\xa0000"),
      "latin1",
    ),
    "with a column of text": "vendor,a,b\nx,1,1000\nx,1.5,20\ny,2,30\ny,90,-4",
  };
  for (const [name, content] of Object.entries(forms))
    it(`is read ${name}`, async () =>
      expect(await scoresOf(content)).to.deep.equal(await scoresOf(plain)));

  it("is scored inside each workload class, in row order", async () => {
    expect(
      await scoresOf("workload,a,label\nx,1,0\ny,100,0\nx,1,0\ny,100,1\nx,7,0\ny,1,0", {
        ignore: ["label"],
      }),
    ).to.deep.equal([1.5, 1.5, 1.5, 1.5, 3, 3].map(log));
  });

  const refusals = [
    ["a,b\n1,2\n3,\n", /counts.csv:3: "" under "b" is not a number/],
    ["a,b\n1,2\n3\n", /counts.csv:3: it has 1 fields/],
    ['a,b\n1,"2\n', /counts.csv:2: a quote is not closed/],
    ["a,b\n", /no rows/],
    ["Title\na,b\n1,x\n3,4\n5,6\n", /counts.csv:3: "x" under "b"/],
    ["a,b\n1,2\nsecond half\n3,4\n", /counts.csv:3: "second half" is not a row of counts/],
    ["drive,a,b\nd1,1,2\nd2,3,4\nd3", /counts.csv:4: it has 1 fields/],
    ["a,b\n1,#REF!\n3,4\n", /counts.csv:2: "#REF!" under "b"/],
    ["a;b\n1.200;2\n3;4,5\n", /counts.csv:2: .*thousands separators/],
    ["drive\nx\n", /no column of numbers/],
    ['{"kind":"other"}', /not from "nandlab fleet run"/],
    ['{"kind":"nandlab fleet","format":2}', /format 2.*Upgrade/],
    [plain, /no column "bb". Did you mean b/, { ignore: ["bb"] }],
  ];
  for (const [content, message, options] of refusals)
    it(`is refused: ${message}`, async () =>
      expect(await refusal(scoresOf(content, options))).to.match(message));
});

describe("a fleet's labels", () => {
  const withNotices = async (verb, path, options = {}) => {
    const notices = [];
    const result = await verb(path, { ...options, onNotice: (text) => notices.push(text) });
    return { ...result, notices: notices.join("\n") };
  };
  const rows = (workload, count, base = 0) =>
    Array.from({ length: count }, (_, row) => `${workload},${base + row},${row % 4}\n`).join("");
  const counts = (...parts) =>
    fileWith("counts.csv", Buffer.from(`workload,a,b\n${parts.join("")}`, "latin1"));

  it("are one population where only case differs: fleet-case.csv", async () => {
    const { populations, flagged, notices } = await withNotices(
      fleetScore,
      join(ROOT, "test", "fixtures", "fleet-case.csv"),
    );
    expect(populations.map(({ workload, samples }) => [workload, samples])).to.deep.equal([
      ["oltp", 50],
    ]);
    expect(flagged[0].name).to.equal("d17");
    expect(notices).to.equal('Took the workload "OLTP" as "oltp", as only case or spaces differ.');
  });

  it("are joined over spaces, and kept apart in a legacy code page", async () => {
    const path = counts(
      rows("Web\xa0 Server", 1),
      rows("webserver", 9),
      rows("caf\xe9", 9),
      rows("CAF\xc9", 1),
      rows("caf\x80", 2),
    );
    const { populations, notices } = await withNotices(fleetScore, path);
    expect(populations.map(({ workload, samples }) => `${workload} ${samples}`)).to.deep.equal([
      "webserver 10",
      "café 10",
      "caf€ 2",
    ]);
    expect(notices).to.match(
      /counts.csv:2: .*Windows-1252[^]*too small to judge: "caf€" has 2 rows\./,
    );
  });

  it("come with a notice where a point may group thousands", async () => {
    const noticesOf = async (text) =>
      (await withNotices(fleetScore, fileWith("counts.csv", text))).notices;
    expect(await noticesOf("a;b\n1;2\n45.000;3\n")).to.match(/csv:3: A point is read as a decimal/);
    expect(await noticesOf("a;b\n1.5;2\n45.000;3\n")).not.to.include("point");
  });

  it("make one drive of its dies", async () => {
    const path = fileWith("counts.csv", "drive,die,a\nssd 1 11,0,1\nSSD 1 11,1,2\nssd 11 1,0,4\n");
    expect((await fleetScore(path, { by: "drive" })).scores).to.have.length(2);
  });

  it("make one point on the map, which names a small class", async () => {
    const path = counts(rows("oltp", 10), rows("OLTP ", 2), rows("mail", 3, 50));
    const { points, notices } = await withNotices(fleetMap, path);
    expect(points.map(({ workload }) => workload)).to.deep.equal(["oltp", "mail"]);
    expect(notices).to.include('too small to judge: "mail" has 3 rows.');
  });
});

describe("a fleet", () => {
  const directory = directoryWith();
  const [out, csv] = ["fleet.json", "counts.csv"].map((name) => join(directory, name));
  let fleet;
  before(
    async () =>
      (fleet = await fleetRun({
        ...small,
        drives: 30,
        weak: 1 / 30,
        workload: ["retention"],
        checkpoints: 2,
        out,
        csv,
      })),
  );

  it("gives its weak drive away from the first checkpoint, by its deep steps, and names the die", async () => {
    const weak = fleet.drives.find(({ weakDies }) => weakDies.length > 0);
    const [first] = (await fleetScore(out)).flagged;
    expect([first.name, first.course[0].rank]).to.deep.equal([weak.name, 1]);
    expect(first.causes).to.include.members(["retry-28", "calibrate", "soft-1"]);
    expect(weak.checkpoints.map(({ hostErrors }) => hostErrors)).to.deep.equal([0, 0]);
    expect((await fleetScore(fleet, { by: "die" })).flagged[0].name).to.equal(
      `${weak.name} die ${weak.weakDies[0]}`,
    );
  });

  it("scores the same from its counts alone", async () => {
    expect(readFileSync(csv, "utf8")).not.to.match(/weak/i);
    expect(await fleetScore(csv, { by: "drive" })).to.deep.equal(await fleetScore(fleet));
  });

  it("is the same on threads, and goes from run to page by the command (long)", async () => {
    const path = join(directory, "threads.json");
    const flags = "--capacity 16MiB --requests 500 --drives 3 --workers 2".split(" ");
    expect(nandlab("fleet", "run", ...flags, "-o", path).status).to.equal(0);
    expect(JSON.parse(readFileSync(path, "utf8")).drives).to.deep.equal(
      (await fleetRun({ ...small, drives: 3 })).drives,
    );
    const page = join(directory, "scores.html");
    expect(nandlab("fleet", "score", out, "--html", page).stdout).to.match(/flagged \d samples?/);
    expect(readFileSync(page, "utf8")).to.match(/count by step/);
  });

  it("puts a new workload beside its kind on the map (long)", async () => {
    const kinds = ["retention", "read-disturb", "write-stress"];
    const place = join(directory, "new.json");
    const sixteenDies = { ...small, capacity: "32MiB" };
    await fleetRun({
      ...sixteenDies,
      drives: 9,
      seed: 2,
      workload: kinds.map((kind) => `${kind}-severe`),
      out: place,
    });
    const { points, varianceShares } = await fleetMap(
      await fleetRun({ ...sixteenDies, drives: 15, workload: kinds }),
      { place: [place] },
    );
    expect(points.filter(({ isPlaced }) => isPlaced).map(({ nearest }) => nearest)).to.deep.equal(
      kinds,
    );
    expect(varianceShares[0] + varianceShares[1]).to.be.closeTo(1, 1e-9);
    expect(await refusal(fleetMap(fleet))).to.match(/two workload classes/);
  });
});

describe("live scores", () => {
  const sample = (sequence, deep, fields = {}) =>
    Buffer.from(
      JSON.stringify({
        format: 1,
        workload: "w",
        sequence,
        time: new Date(1e12 + sequence).toISOString(),
        errorSteps: { names: ["hard", "retry-1", "soft-1"], counts: [1000, 100 + deep, deep] },
        ...fields,
      }),
    );
  const healthy = () => {
    const live = new LiveScores(0.02, 10);
    for (let drive = 0; drive < 12; drive++) live.take(`d${drive}`, sample(1, drive % 3));
    return live;
  };
  const news = (live) => live.update().map(({ drive, state, causes }) => [drive, state, ...causes]);

  it("raise nothing in a healthy fleet, raise a weak drive once, and clear it", () => {
    const live = healthy();
    expect(news(live)).to.deep.equal([]);
    live.take("d3", sample(5, 80));
    expect(news(live)).to.deep.equal([["d3", "raised", "soft-1"]]);
    for (const late of [sample(5, 0), sample(4, 0)]) live.take("d3", late);
    live.take("d3", sample(6, 90));
    expect([news(live), live.messages.stale]).to.deep.equal([[], 2]);
    live.take("d3", sample(0, 0, { time: new Date(2e12 / 1.5).toISOString() }));
    expect(news(live)).to.deep.equal([["d3", "cleared"]]);
  });

  it("join labels that differ in case or spaces, and name a class that is too small", () => {
    const live = healthy();
    live.take("sick", sample(1, 80, { workload: " W" }));
    live.take("lone", sample(1, 80, { workload: "mail" }));
    expect(live.update()).to.have.length(1);
    expect(live.standing.get("sick")).to.include({ workload: "w", population: 13 });
    expect(live.notices().join()).to.match(/" W" as "w".*too small to judge: "mail" has 1 drive\./);
  });

  it("pass over whatever is malformed", () => {
    const live = healthy();
    const steps = (names, counts) => ({ errorSteps: { names, counts } });
    const oddities = [
      { format: 2 },
      { time: "9999-01-01" },
      { sequence: "x" },
      { workload: {} },
      { errorSteps: null },
      steps("ab", "12"),
      steps(["a", "b"], [1]),
      steps(["a", "b"], [1, -1]),
    ];
    for (const payload of ["", "null", "[", "7"]
      .map((text) => Buffer.from(text))
      .concat(oddities.map((fields) => sample(9, 500, fields))))
      live.take("d0", payload);
    expect([news(live), live.messages.malformed]).to.deep.equal([[], 12]);
  });
});
