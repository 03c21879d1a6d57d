import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Random } from "../../sim/random";
import { KiB, MiB } from "../../sim/units";
import { NBD, NbdClient, startServer } from "../support/clients";
import { compressible, expectSameBytes, noise, stockPhrases } from "../support/data";
import { directoryWith, fileWith, ROOT } from "../support/files";
import { start, until } from "../support/wait";

const random = new Random(1, "serve");
const GUEST = join(tmpdir(), "nandlab-guest");
const newPath = () => join(directoryWith(), "drive.img");

async function succeed(command, ...args) {
  const { status, stdout, stderr } = await start(command, args, { cwd: directoryWith() }).done;
  expect(status, stdout + stderr).to.equal(0);
  return stdout;
}

async function reportOf(server) {
  const { status, stdout, stderr } = await server.stop();
  expect(status, stderr).to.equal(0);
  return JSON.parse(stdout);
}

describe("a Linux guest", function () {
  before(() =>
    execFileSync("bash", [join(ROOT, "test", "guest", "build.sh"), GUEST], { stdio: "ignore" }),
  );

  const CONNECT = "nvme connect $TARGET -n nqn.2026-12.dev.nandlab:drive0";
  const AWAIT_DISK = "while [ ! -b /dev/nvme0n1 ]; do sleep 0.1; done";
  const guestArgs = (ports, lines) => [
    join(ROOT, "test", "guest", "run.sh"),
    GUEST,
    ports,
    fileWith("job.sh", lines.join("\n")),
  ];
  const boot = (server, ...lines) => succeed("bash", ...guestArgs(server.nvmeTcp, lines));
  const startOf = async (server, bytes) => (await NbdClient.to(server.nbd)).read(0, bytes);

  it("puts ext4 on a Pensieve drive, and finds it whole after the server restarts", async () => {
    const image = newPath();
    const first = await startServer(
      "--firmware",
      "pensieve",
      "--capacity",
      "128MiB",
      "--image",
      image,
      "--json",
      "-",
    );
    const output = await boot(
      first,
      "nvme discover $TARGET",
      "nvme connect $TARGET -n nqn.2026-12.dev.nandlab:drive0 --nr-io-queues 2",
      "while ! ls /dev/nvme*n1; do sleep 0.1; done",
      "disk=$(ls /dev/nvme*n1)",
      "nvme id-ctrl $disk; nvme smart-log $disk",
      "mkfs.ext4 -q $disk; mount $disk /mnt",
      "cp -r /sbin /lib /mod /mnt/",
      "fio --name=v --directory=/mnt --size=8m --rw=randwrite --bsrange=4k-128k --direct=1 --ioengine=libaio --iodepth=8 --verify=crc32c",
      "nvme reset ${disk%n1} || nvme reset /dev/nvme1",
      "rm /mnt/v.0.0; sync; fstrim -v /mnt",
      "cd /mnt; find sbin lib mod -type f | xargs md5sum > sums; cd /",
      "umount /mnt; nvme disconnect-all",
    );
    expect(output)
      .to.match(/subnqn: +nqn.2026-12.dev.nandlab:drive0/)
      .and.match(/mn +: nandlab simulated SSD/)
      .and.match(/available_spare\s+: 100%/);
    const { host, counters } = await reportOf(first);
    expect([host.errors, host.trims > 0, counters.chunksCompressed > 1000]).to.deep.equal([
      0,
      true,
      true,
    ]);

    const second = await startServer("--image", image, "--unpaced", "--json", "-");
    await boot(
      second,
      `${CONNECT} --hdr-digest --data-digest`,
      AWAIT_DISK,
      "e2fsck -fn /dev/nvme0n1",
      "mount /dev/nvme0n1 /mnt; cd /mnt",
      "md5sum -cs sums",
      "test $(wc -l < sums) -gt 20",
      "cp /sbin/fio copy; sync",
    );
    expect((await reportOf(second)).host.bytesRead).to.be.above(8 * MiB);
  });

  it("reads the placement handles' status and writes through them, across a reset and a restart", async () => {
    const image = newPath();
    const HELPERS = [
      'room() { nvme fdp status /dev/nvme0n1 | grep RUAMW | sed -n "$(($1 + 1))s/.*: *//p"; }',
      "place() { nvme write /dev/nvme0n1 -s $2 -c 15 -z 8192 -d /sbin/nvme -T 2 -S $1; }",
    ];
    const first = await startServer(
      "--capacity",
      "256MiB",
      "--set",
      "streams.count=4",
      "--fdp",
      "initial",
      "--image",
      image,
      "--json",
      "-",
    );
    const output = await boot(
      first,
      ...HELPERS,
      CONNECT,
      AWAIT_DISK,
      "nvme fdp configs /dev/nvme0 -e 1; nvme fdp usage /dev/nvme0 -e 1; nvme fdp status /dev/nvme0n1",
      "unit=$(room 1); test $unit -gt 48",
      "place 1 0; place 2 16; place 2 32",
      'test "$(room 1) $(room 2) $(room 3)" = "$((unit - 16)) $((unit - 32)) $unit"',
      "nvme fdp set-events /dev/nvme0n1 -p 0 -e -t 3; place 77 48",
      "nvme reset /dev/nvme0",
      "nvme fdp set-events /dev/nvme0n1 -p 2 -e -t 0,128",
      "nvme fdp update /dev/nvme0n1 -p 2",
      'test "$(room 1) $(room 2)" = "$((unit - 16)) $unit"',
      "nvme fdp events /dev/nvme0 -e 1 -E; nvme fdp stats /dev/nvme0 -e 1",
      "nvme disconnect-all",
    );
    expect(output)
      .to.match(/Initially Isolated/)
      .and.match(
        /Invalid Placement Identifier[^]*\(PID\): 0x4d[^]*Not Fully Written[^]*\(PID\): 0x2/,
      )
      .and.match(/\(HBMW\): 32,?768/);
    expect((await reportOf(first)).host.errors).to.equal(0);

    const second = await startServer("--image", image, "--json", "-");
    await boot(
      second,
      ...HELPERS,
      CONNECT,
      AWAIT_DISK,
      "unit=$(room 3); place 3 64; test $(room 3) = $((unit - 16))",
      "dd if=/dev/nvme0n1 bs=8k skip=2 count=1 | cmp -n 8192 - /sbin/nvme",
    );
    await reportOf(second);
  });

  it("has two drives connected at once", async () => {
    const nqn = "nqn.2026-12.dev.nandlab:drive1";
    const first = await startServer("--capacity", "16MiB", "--image", newPath());
    const second = await startServer("--capacity", "16MiB", "--image", newPath(), "--nqn", nqn);
    await boot(
      { nvmeTcp: `${first.nvmeTcp},${second.nvmeTcp}` },
      CONNECT,
      AWAIT_DISK,
      `nvme connect $OTHER_TARGET -n ${nqn}`,
      AWAIT_DISK.replace("nvme0", "nvme1"),
      "echo one | dd of=/dev/nvme0n1 conv=fsync; echo two | dd of=/dev/nvme1n1 conv=fsync",
      "for id in uuid nguid eui device/serial; do",
      "  test $(cat /sys/block/nvme[01]n1/$id | sort -u | wc -l) = 2",
      "done",
      "nvme endurance-log /dev/nvme1 -g 1 | grep 'avl_spare.*100'",
    );
    expect(
      [await startOf(first, 512), await startOf(second, 512)].map((data) =>
        data.toString("latin1", 0, 3),
      ),
    ).to.deep.equal(["one", "two"]);
  });

  for (const [multipath, hasMetOther] of [
    ["Y", false],
    ["Y", true],
    ["N", false],
  ]) {
    it(`resumes writing to its own image and not to ${hasMetOther ? "one that it used before" : "another"}, with multipath=${multipath}`, async () => {
      const [own, other] = [newPath(), newPath()];
      if (hasMetOther) {
        const earlier = await startServer("--capacity", "32MiB", "--image", other);
        await boot(earlier, CONNECT, AWAIT_DISK);
        await earlier.stop();
      }
      let server = await startServer("--capacity", "32MiB", "--image", own);
      const port = server.nvmeTcp;
      // Large writes, more than a connection holds at once, wait in the guest while the server is away.
      const writeAcrossRestart = (round) => [
        `echo STOP-${round}`,
        "while grep -q live /sys/class/nvme/nvme0/state; do sleep 0.1; done",
        `fio --name=w --filename=/dev/nvme0n1 --rw=write --bs=128k --size=8m --direct=1 --ioengine=libaio --iodepth=64 --buffer_pattern=0x0${round} --eta=never --minimal &`,
        "dd if=/sbin/fio of=/dev/nvme0n1 bs=4k seek=2048 count=64 conv=fsync &",
        `sleep 4; echo START-${round}`,
      ];
      const lines = [
        `${CONNECT} --reconnect-delay 1`,
        AWAIT_DISK,
        ...writeAcrossRestart(1),
        "wait",
        ...writeAcrossRestart(2),
        "wait",
        "dmesg | grep 'identifiers changed'",
      ];
      const env = { ...process.env, KERNEL_FLAGS: `nvme_core.multipath=${multipath}` };
      const guest = start("bash", guestArgs(port, lines), { env });
      const said = (word) =>
        until(() => guest.stdout.includes(word) || guest.status !== undefined, 200_000);
      for (const [index, image] of [own, other].entries()) {
        await said(`STOP-${index + 1}`);
        if (image === other)
          expectSameBytes(await startOf(server, 8 * MiB), Buffer.alloc(8 * MiB, 1));
        await server.stop("SIGKILL");
        await said(`START-${index + 1}`);
        server = await startServer(
          "--capacity",
          "32MiB",
          "--image",
          image,
          "--nvme-tcp",
          port,
          "--json",
          "-",
        );
      }
      const { status, stdout } = await guest.done;
      expect((await reportOf(server)).host.writes, stdout).to.equal(0);
      expect(status, stdout).to.equal(0);
    });
  }

  it("writes into the stream that nvme-cli names", async () => {
    const server = await startServer("--capacity", "256MiB", "--json", "-");
    await boot(
      server,
      CONNECT,
      AWAIT_DISK,
      "nvme dir-send /dev/nvme0n1 --dir-type 0 --dir-oper 1 --target-dir 1 --endir 1",
      "nvme write /dev/nvme0n1 -s 0 -c 63 -z 32768 -d /sbin/fio -T 1 -S 3",
      "nvme flush /dev/nvme0n1",
    );
    const { streams } = await reportOf(server);
    const used = streams.filter(({ hostPrograms }) => hostPrograms > 0);
    expect(used).to.deep.equal([{ stream: 3, hostPrograms: 4, movedPrograms: 0 }]);
  });
});

describe("NBD's own clients", () => {
  it("fio verifies through steady GC", async () => {
    const server = await startServer(
      "--firmware",
      "pensieve",
      "--capacity",
      "32MiB",
      "--unpaced",
      "--json",
      "-",
    );
    const options =
      "--ioengine=nbd --rw=randwrite --bs=4k --iodepth=16 --size=32m --loops=4 --verify=crc32c --randrepeat=0 --verify_fatal=1";
    await succeed("fio", "--name=gc", ...options.split(" "), `--uri=nbd://127.0.0.1:${server.nbd}`);
    const { flash, host } = await reportOf(server);
    expect([host.errors, host.bytesRead]).to.deep.equal([0, 128 * MiB]);
    expect(flash.programsBy.gc).to.be.above(flash.programsBy.host / 2);
  });

  it("qemu-img converts and compares, and nbdcopy reads the same back", async () => {
    const data = Buffer.concat([
      stockPhrases(random, 2 * MiB),
      Buffer.alloc(8 * MiB),
      noise(random, 2 * MiB),
      compressible(random, 4 * MiB),
    ]);
    const [source, copy] = [fileWith("source.raw", data), newPath()];
    const server = await startServer("--firmware", "pensieve-paper", "--capacity", "16MiB");
    const uri = `nbd://127.0.0.1:${server.nbd}`;
    await succeed("qemu-io", "-f", "raw", "-c", "write -P 7 3 9M", uri);
    await succeed("qemu-img", "convert", "-n", "-f", "raw", "-O", "raw", source, uri);
    expect(await succeed("qemu-img", "compare", "-f", "raw", "-F", "raw", source, uri)).to.match(
      /identical/,
    );
    expect(JSON.parse(await succeed("nbdinfo", "--json", "--list", uri)).exports[0]).to.include({
      can_flush: true,
      can_fua: true,
      can_trim: true,
      can_zero: true,
    });
    await succeed("nbdcopy", uri, copy);
    expectSameBytes(readFileSync(copy), data);
  });
});

describe("a disk that fills under an image", () => {
  // The preloaded script makes writes fail as a full disk does: all but those to space that is already taken.
  const FILLING_DISK = `const fs = require("node:fs"), { writeSync } = fs, taken = new Set();
    fs.writeSync = (fd, buffer, from, bytes, at) => {
      for (let block = at >> 12; typeof at === "number" && block <= (at + bytes - 1) >> 12; block++) {
        if (!taken.has(block) && taken.size >= 1000) throw Object.assign(new Error("full"), { code: "ENOSPC" });
        taken.add(block);
      }
      return writeSync(fd, buffer, from, bytes, at);
    };`;

  it("turns the drive read-only, with all flushed data there then and afterwards", async () => {
    const [image, preload] = [newPath(), newPath()];
    writeFileSync(`${preload}.js`, FILLING_DISK);
    process.env.NODE_OPTIONS = `--require ${preload}.js`;
    const server = await startServer(
      "--image",
      image,
      "--capacity",
      "64MiB",
      "--unpaced",
      "--json",
      "-",
    ).finally(() => delete process.env.NODE_OPTIONS);
    const client = await NbdClient.to(server.nbd);
    const flushed = [];
    for (
      let data;
      (await client.write(flushed.length * 256 * KiB, (data = noise(random, 256 * KiB)))) === 0 &&
      (await client.send(NBD.flush)) === 0;
    )
      flushed.push(data);
    const expected = Buffer.concat(flushed);
    expect(flushed.length).to.be.within(8, 16);
    expectSameBytes(await client.read(0, expected.length), expected);
    await until(() => /disk under .* is full/.test(server.stderr));
    expect((await reportOf(server)).health.readOnly).to.equal(true);

    const later = await NbdClient.to((await startServer("--image", image)).nbd);
    expectSameBytes(await later.read(0, expected.length), expected);
    expect(await later.write(0, flushed[1], 1)).to.equal(0);
  });
});
