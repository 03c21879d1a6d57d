import { expect } from "chai";
import { readFileSync } from "node:fs";
import { departures, fieldsOf, missing } from "./support/differences";
import { noise } from "./support/inputs";
import { withDisk } from "./support/served";
import * as stored from "./support/stored";
import { releases } from "./support/subject";

const { sha256, unpack } = stored;

for (const { name: commit, path, read } of releases()) {
  describe(`what was stored with ${commit}`, () => {
    for (const [name, record] of Object.entries(read("images.json"))) {
      const ownCode = record.flags.firmware?.endsWith(".ts") && {
        firmware: path(record.flags.firmware),
      };
      const readAll = (options) => withDisk({ ...options, ...ownCode }, (disk) => disk.readAll());

      it(`image ${name} gives back every byte, and a snapshot leaves it unchanged`, async () => {
        const image = unpack(path(`${name}.img.br`));
        const before = sha256(readFileSync(image));
        const { result, report } = await readAll({ image, snapshot: true });
        expect(result.length).to.equal(record.bytes);
        expect(sha256(result)).to.equal(record.sha256);
        expect(report.health.unsafeShutdowns).to.equal(Number(record.isUnclean));
        expect(sha256(readFileSync(image))).to.equal(before);
      });

      it(`image ${name} opens with the flags that made it, takes writes and keeps the rest`, async () => {
        const image = unpack(path(`${name}.img.br`));
        const options = { ...record.flags, ...ownCode, image };
        const { result: expected } = await withDisk(options, async (disk) => {
          const bytes = await disk.readAll();
          expect(sha256(bytes)).to.equal(record.sha256);
          for (let at = 0; at + 4096 <= disk.bytes; at += 5 * 4096) {
            bytes.set(noise(at, 4096), at);
            await disk.write(at, bytes.subarray(at, at + 4096));
          }
          return bytes;
        });
        expect(sha256((await readAll({ image })).result)).to.equal(sha256(expected));
      });
    }

    const models = read("models.json");

    it("the classifier puts chunks in the same classes, and its dictionaries are used", async () => {
      const { compressedBytes, ...rest } = await stored.classify(path("classifier.model"), "best");
      expect(rest.classes).to.deep.equal(models.classifier.classes);
      expect(rest.verifyFailures).to.equal(0);
      // Without the dictionaries it is twice as much.
      expect(compressedBytes).to.be.within(1, 1.2 * models.classifier.compressedBytes);
    });

    it("the allocator moves the same chips, as bytes and as floats", async () => {
      const [model, loads] = [path("allocator.model"), Object.keys(models.allocator)];
      const asPublished = (file, some) => stored.allocate(file, some, undefined, "rlalloc-paper");
      expect(await asPublished(model, loads)).to.deep.equal(models.allocator);
      const ofFloats = await asPublished(stored.asFloats(model), loads.slice(0, 2));
      expect(models.allocator).to.include(ofFloats);
      expect(await stored.allocate(model, loads.slice(0, 1))).to.have.all.keys(loads[0]);
    });

    it("the admission model refuses the same reads", async () => {
      const refused = await stored.admit(path("admission.model"), Object.keys(models.admission));
      // A read or two lie on the model's very boundary.
      for (const [readTimeUs, reads] of Object.entries(models.admission))
        expect(refused[readTimeUs], `at ${readTimeUs} µs`).to.be.closeTo(reads, 4);
    });

    it("ConfDB knows its categories, their workloads and the best drive that it tried", async () => {
      const record = read("confdb.json");
      const report = await stored.retune(stored.unpackDirectory(path("confdb.br")));
      const { category, best } = report;
      expect(missing(read("reports.json").tune, fieldsOf(report))).to.deep.equal([]);
      expect(category).to.include({ name: record.category, isNew: false });
      expect(best.others.map(({ name }) => name)).to.deep.equal(record.others);
      expect(best.changes).to.deep.include.members(record.changes);
    });

    for (const [file, settings] of Object.entries(read("settings-files.json"))) {
      it(`every setting in ${file} takes effect`, async () => {
        const found = await stored.settingsFrom({ [file.split(".")[1]]: path(file) });
        expect(departures(settings, found)).to.deep.equal([]);
      });
    }

    for (const [file, analysis] of Object.entries(read("fleet-analyses.json"))) {
      it(`${file} gets the same scores and the same map`, async () => {
        expect(departures(analysis, await stored.analyse(path(file)))).to.deep.equal([]);
      });
    }
  });
}
