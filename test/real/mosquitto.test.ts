import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { createServer as createHttpsServer } from "node:https";
import { createRequire } from "node:module";
import { connect, createServer } from "node:net";
import { userInfo } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { createServer as createTlsServer } from "node:tls";
import { listen } from "../../host/listen";
import { certificateFor } from "../support/certificate";
import { directoryWith, fileWith, job } from "../support/files";
import { freePort, start, startNandlab, until } from "../support/wait";

const PASSWORD = "c0rrect#h@rse/";
const login = { NANDLAB_MQTT_USER: "lab", NANDLAB_MQTT_PASSWORD: PASSWORD };
const workload = () => job("rw=randrw iodepth=8 norandommap size=64m io_size=200m");

describe("Mosquitto", () => {
  let directory, port;
  const startBroker = async (...lines) => {
    const config = [
      `listener ${port} 127.0.0.1`,
      `user ${userInfo().username}`,
      `password_file ${join(directory, "users")}`,
      ...lines,
    ];
    writeFileSync(join(directory, "conf"), `${config.join("\n")}\n`);
    const broker = start("/usr/sbin/mosquitto", ["-c", join(directory, "conf"), "-v"]);
    await until(() => broker.stderr.includes("running"));
    return broker;
  };
  const subscribe = async (broker) => {
    const sub = start("mosquitto_sub", [
      "-h",
      "127.0.0.1",
      "-p",
      port,
      "-u",
      "lab",
      "-P",
      PASSWORD,
      "-q",
      1,
      "-t",
      "nandlab/#",
      "-v",
    ]);
    await until(() => broker.stderr.includes("SUBACK"));
    const on = (leaf) =>
      sub.stdout
        .split("\n")
        .slice(0, -1)
        .filter((line) => line.startsWith(`nandlab/drive0/${leaf} `))
        .map((line) => JSON.parse(line.slice(line.indexOf(" "))));
    return { on, child: sub.child };
  };
  const publish = (file, env, ...flags) =>
    startNandlab(["run", file, "--json", "--mqtt", `mqtt://127.0.0.1:${port}`, ...flags], env);

  beforeEach(async () => {
    [directory, port] = [directoryWith(), await freePort()];
    execFileSync("mosquitto_passwd", ["-b", "-c", join(directory, "users"), "lab", PASSWORD]);
  });

  it("gets telemetry whose last counters are the report's, and no password leaks", async () => {
    const { on } = await subscribe(await startBroker());
    const { status, stdout, stderr } = await publish(workload(), login).done;
    await until(() => on("status").at(-1)?.state === "done");
    const report = JSON.parse(stdout);
    expect(status).to.equal(0);
    expect(on("telemetry").at(-1)).to.deep.include({
      flash: report.flash,
      counters: report.counters,
      dropped: 0,
    });
    expect(on("report")).to.deep.equal([report]);
    expect(stdout + stderr).not.to.include("c0rrect");
  });

  it("may die and return: the run goes on, drops are counted and the report arrives", async () => {
    const first = await startBroker();
    const early = await subscribe(first);
    const nandlab = publish(
      job("rw=randrw iodepth=8 norandommap size=64m io_size=8g"),
      login,
      "--mqtt-rate",
      1000,
      "--mqtt-interval",
      "1ms",
    );
    await until(() => early.on("telemetry").length > 0);
    first.child.kill("SIGKILL");
    early.child.kill();
    await setTimeout(1500);
    const { on } = await subscribe(await startBroker());
    const { status, stdout, stderr } = await nandlab.done;
    const report = JSON.parse(stdout);
    expect(status).to.equal(0);
    expect(report.wall.mqtt.dropped).to.be.above(0);
    expect(stderr).to.match(/missed [\d,]+ telemetry messages/);
    await until(() => on("status").at(-1)?.state === "done");
    expect(on("report").at(-1)).to.deep.equal(report);
  });

  it("may die for good: the report is still printed, and the exit status is 1", async () => {
    const broker = await startBroker();
    const nandlab = publish(
      job("rw=randrw iodepth=8 norandommap size=64m io_size=2g"),
      login,
      "--mqtt-wait",
      "200ms",
    );
    await until(() => broker.stderr.includes("/telemetry"));
    broker.child.kill("SIGKILL");
    const { status, stdout, stderr } = await nandlab.done;
    expect(status).to.equal(1);
    expect(JSON.parse(stdout).wall.mqtt.undelivered).to.be.above(1);
    expect(stderr).to.match(/could not deliver/);
  });

  it("refuses a wrong password, and is missed when it is not there", async () => {
    const absent = await publish(workload(), login).done;
    expect([absent.status, absent.stdout]).to.deep.equal([2, ""]);
    expect(absent.stderr).to.match(/no MQTT broker could be reached \(connect ECONNREFUSED/);
    await startBroker();
    const { status, stderr } = await publish(workload(), {
      ...login,
      NANDLAB_MQTT_PASSWORD: "hunter2",
    }).done;
    expect(status).to.equal(2);
    expect(stderr)
      .to.match(/refused the user or password/)
      .and.not.include("hunter2");
  });

  for (const limit of ["max_packet_size", "message_size_limit"]) {
    it(`names a report that is over ${limit}, and still ends with the status`, async () => {
      const { on } = await subscribe(await startBroker(`${limit} 4000`));
      const { status, stdout, stderr } = await publish(job("rw=read size=1m"), login).done;
      expect(stderr).to.match(/bytes on nandlab\/drive0\/report, which is over its limit/);
      expect([status, JSON.parse(stdout).wall.mqtt.undelivered]).to.deep.equal([1, 1]);
      await until(() => on("status").at(-1)?.state === "done");
      expect(on("telemetry").at(-1).final).to.equal(true);
    });
  }

  for (const [line, message] of [
    ["max_packet_size 80", /limit on packet size/],
    ["message_size_limit 20", /limit on size/],
    ["retain_available false", /does not allow retained messages/],
    ["max_qos 0", /does not allow QoS 1/],
  ]) {
    it(`says at the start why it is no use with ${line}`, async () => {
      await startBroker(line);
      const { status, stderr } = await publish(workload(), login).done;
      expect(stderr).to.match(message);
      expect(status).to.equal(2);
    });
  }

  it("says so when the user may not publish the report", async () => {
    const rights = "user lab\ntopic nandlab/+/status\ntopic nandlab/+/telemetry\n";
    await startBroker(`acl_file ${fileWith("acl", rights)}`);
    const { status, stderr } = await publish(job("rw=read size=1m"), login).done;
    expect(stderr).to.match(/drive0\/report .*Not authorized.*rights/);
    expect(status).to.equal(1);
  });

  it("is reached at an IPv6 address by every scheme, and told the host's name over TLS", async () => {
    await startBroker();
    const { WebSocketServer, createWebSocketStream } = createRequire(require.resolve("mqtt"))("ws");
    const { cert, key } = certificateFor("DNS:localhost,IP:::1");
    const tls = { cert: readFileSync(cert), key: readFileSync(key) };
    const relay = (near) => {
      const far = connect(port, "127.0.0.1").on("error", () => {});
      near
        .on("error", () => {})
        .pipe(far)
        .pipe(near);
    };
    const upgraded = (server) => {
      new WebSocketServer({ server }).on("connection", (ws) => relay(createWebSocketStream(ws)));
      return server;
    };
    const fronts = {
      mqtt: () => createServer(relay),
      mqtts: () => createTlsServer(tls, relay),
      ws: () => upgraded(createHttpServer()),
      wss: () => upgraded(createHttpsServer(tls)),
    };
    const names = [];
    for (const [scheme, makeFront] of Object.entries(fronts)) {
      const isSecure = ["mqtts", "wss"].includes(scheme);
      for (const host of isSecure ? ["[::1]", "localhost"] : ["[::1]"]) {
        const front = makeFront().on("secureConnection", (one) => names.push(one.servername));
        const frontPort = await listen(front, 0, host === "localhost" ? host : "::1");
        const flags = ["--mqtt", `${scheme}://${host}:${frontPort}`];
        if (isSecure) flags.push("--mqtt-ca", cert);
        const { status, stderr } = await publish(job("rw=read size=1m"), login, ...flags).done;
        front.close();
        expect(status, stderr).to.equal(0);
      }
    }
    expect(names).to.deep.equal([false, "localhost", false, "localhost"]);
  });

  it("is reached over TLS only with a certificate that is trusted", async () => {
    const { cert, key } = certificateFor("IP:127.0.0.1");
    const broker = await startBroker(
      `certfile ${cert}`,
      `keyfile ${key}`,
      `cafile ${cert}`,
      "require_certificate true",
    );
    const attempt = (...flags) =>
      publish(
        job("rw=read size=1m"),
        login,
        "--mqtt",
        `mqtts://127.0.0.1:${port}`,
        "--mqtt-cert",
        cert,
        "--mqtt-key",
        key,
        ...flags,
      ).done;
    expect((await attempt()).stderr).to.match(/TLS failed \(self.signed certificate/);
    expect((await attempt("--mqtt-key", certificateFor("IP:127.0.0.1").key)).stderr).to.match(
      /TLS failed .*key values mismatch/,
    );
    expect((await attempt("--mqtt-ca", cert)).status).to.equal(0);
    await until(() => broker.stderr.includes("nandlab/drive0/report"));
  });
});
