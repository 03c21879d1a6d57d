import { expect } from "chai";
import { userInfo } from "node:os";
import { openBrowser } from "../support/browser";
import { fileWith, job } from "../support/files";
import { freePort, start, startNandlab, until } from "../support/wait";

const HOSTILE = "<img src=x onerror=alert(1)>";

describe("the live page, in Chromium", function () {
  it("follows two drives through Mosquitto and its restart, marks one as lost, and shows names as text", async () => {
    const port = await freePort();
    const config = fileWith(
      "conf",
      `listener ${port} 127.0.0.1\nallow_anonymous true\nuser ${userInfo().username}\n`,
    );
    const startBroker = async () => {
      const broker = start("/usr/sbin/mosquitto", ["-c", config]);
      await until(() => broker.stderr.includes("running"));
      return broker;
    };
    const broker = await startBroker();
    const mqtt = ["--mqtt", `mqtt://127.0.0.1:${port}`];
    const watcher = startNandlab(["watch", ...mqtt, "--port", 0]);
    await until(() => watcher.stdout.includes("http://"));
    const page = await openBrowser(/http:\S+/.exec(watcher.stdout)[0]);
    await page.untilText(/No drive has been heard yet/);

    const endless = job("rw=randrw iodepth=8 norandommap time_based runtime=1000000");
    const drives = ["plain", HOSTILE].map((name) =>
      startNandlab([
        "run",
        endless,
        "--capacity",
        "64MiB",
        "--precondition",
        "steady",
        ...mqtt,
        "--drive-name",
        name,
        "--mqtt-rate",
        2,
      ]),
    );
    expect(await page.untilText(/2 drives: 2 running[^]*Write amplification/)).to.include(HOSTILE);
    const lengthsOf = () =>
      page.valueOf(
        'echarts.getInstanceByDom(document.querySelector("figure > div")).getOption().series.map((one) => one.data.length)',
      );

    broker.child.kill();
    await page.untilText(/The broker has gone away/);
    const before = await lengthsOf();
    await startBroker();
    await page.untilText(/^2 drives: 2 running/m);
    let after = before;
    await until(() => {
      void lengthsOf().then((lengths) => (after = lengths));
      return after.length === 2 && after.every((length, drive) => length > (before[drive] ?? 0));
    });

    await start("mosquitto_pub", [
      "-h",
      "127.0.0.1",
      "-p",
      port,
      "-t",
      "nandlab/x/telemetry",
      "-m",
      "{oops",
    ]).done;
    drives[1].child.kill("SIGKILL");
    await page.untilText(/1 lost[^]*Passed over/);
    expect(await page.valueOf('document.querySelector(".bad td").textContent')).to.equal(HOSTILE);
    expect([await page.valueOf("document.images.length"), page.complaints]).to.deep.equal([0, []]);

    watcher.child.kill("SIGINT");
    expect((await watcher.done).status).to.equal(0);
    await page.untilText(/nandlab has ended/);
    await page.close();
  });
});
