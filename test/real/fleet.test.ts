import { expect } from "chai";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { rocAuc } from "../../ml/statistics";
import { directoryWith, fileWith, nandlab, SHARED_DATA } from "../support/files";
import { freePort, start, startNandlab, until } from "../support/wait";

describe("fleet score", () => {
  it("gives PyOD's values on cardio.csv", () => {
    const path = join(SHARED_DATA, "outliers", "cardio.csv");
    const { scores, populations } = JSON.parse(
      nandlab("fleet", "score", path, "--ignore", "label", "--contamination", "0.1", "--json", "-")
        .stdout,
    );
    [25.189477, 26.305051, 28.464307].forEach((score, row) =>
      expect(scores[row]).to.be.closeTo(score, 1e-6),
    );
    expect(populations[0].threshold).to.be.closeTo(37.420523, 1e-6);
    const labels = readFileSync(path, "utf8")
      .trim()
      .split("\n")
      .slice(1)
      .map((line) => Number(line.split(",").at(-1)));
    expect(rocAuc(scores, labels)).to.be.closeTo(0.935, 1e-5);
  });
});

describe("fleet watch", () => {
  it("flags a weak drive through Mosquitto, among malformed, repeated and late messages", async () => {
    const port = await freePort();
    const broker = start("mosquitto", [
      "-c",
      fileWith("broker.conf", `listener ${port} 127.0.0.1\nallow_anonymous true\n`),
    ]);
    await until(() => /running/.test(broker.stderr));
    const [url, reach] = [`mqtt://127.0.0.1:${port}`, ["-h", "127.0.0.1", "-p", port]];
    const watch = startNandlab(["fleet", "watch", "--mqtt", url, "--json", "-"]);
    await until(() => /^ready/m.test(watch.stderr));
    const publish = (drive, text) =>
      start("mosquitto_pub", [...reach, "-q", 1, "-t", `nandlab/${drive}/telemetry`, "-m", text])
        .done;
    for (const text of ["{", "null", '{"format":1}']) await publish("noise", text);

    const out = join(directoryWith(), "fleet.json");
    await startNandlab([
      "fleet",
      "run",
      ..."--drives 24 --weak 4% --workload retention --capacity 16MiB --requests 800".split(" "),
      "--mqtt",
      url,
      "-o",
      out,
    ]).done;
    const { drives, steps } = JSON.parse(readFileSync(out, "utf8"));
    const weak = drives.find(({ weakDies }) => weakDies.length > 0).name;
    const alert = JSON.parse(
      (
        await start("mosquitto_sub", [...reach, "-t", `nandlab/${weak}/alert`, "-C", 1, "-W", 30])
          .done
      ).stdout,
    );
    expect(alert).to.include({ drive: weak, state: "raised", workload: "retention" });
    expect(alert.causes).to.include("soft-1");

    const late = JSON.stringify({
      format: 1,
      workload: "retention",
      sequence: 0,
      time: "2020-01-01T00:00:00Z",
      errorSteps: { names: steps, counts: steps.map((_, step) => (step === 0 ? 999 : 0)) },
    });
    for (let left = 2; left > 0; left--) await publish(weak, late);
    await startNandlab([
      "run",
      "rand-read",
      "--board",
      "tlc-datacenter",
      "--capacity",
      "16MiB",
      "--duration",
      "10ms",
      "--mqtt",
      url,
      "--drive-name",
      "live",
    ]).done;
    watch.child.kill("SIGINT");
    const report = JSON.parse((await watch.done).stdout);
    expect(report.alerts.map(({ drive }) => drive)).to.deep.equal([weak]);
    expect([report.drives, report.messages.malformed, report.messages.stale]).to.deep.equal([
      25, 3, 2,
    ]);
  });
});
