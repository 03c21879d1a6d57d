import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, writeFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { directoryWith, ROOT } from "../support/files";

/** As from a new terminal, without what the `npm run` around this test has set. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_(package|lifecycle|config_local_prefix)/.test(name),
  ),
);

function call(cwd, command, ...args) {
  return execFileSync(command, args, {
    cwd,
    env,
    encoding: "utf8",
    stdio: ["ignore", "pipe", "pipe"],
  });
}

/** A repository of the working tree, uncommitted changes included. */
function snapshot() {
  const repository = directoryWith();
  const files = call(ROOT, "git", "ls-files", "--cached", "--others", "--exclude-standard")
    .trim()
    .split("\n");
  for (const file of files.filter((name) => existsSync(join(ROOT, name))))
    cpSync(join(ROOT, file), join(repository, file));
  call(repository, "git", "init");
  call(repository, "git", "add", ".");
  call(
    repository,
    "git",
    "-c",
    "user.name=test",
    "-c",
    "user.email=test@example.com",
    "commit",
    "-m",
    "Snapshot",
  );
  return repository;
}

function installAndRun(...installArgs) {
  const project = directoryWith({
    "package.json": "{}",
    "files/a.txt": "compress me ".repeat(9000),
  });
  call(project, "npm", "install", "--no-audit", ...installArgs);
  const report = JSON.parse(
    call(
      project,
      "npx",
      "--no",
      "nandlab",
      "run",
      "files",
      "--firmware",
      "lz4",
      "--verify",
      "--json",
      "-",
    ),
  );
  expect(report.host).to.include({ reads: 1, verifyFailures: 0 });
  expect(report.flash.programs).to.equal(1);
  return project;
}

/** Saves each file that the tutorial says to, runs each command, and finds each line of output that it quotes. */
function followTutorial(project) {
  const text = readFileSync(
    join(project, "node_modules", "nandlab", "docs", "tutorial.md"),
    "utf8",
  );
  const squeezed = (lines) => lines.trim().replaceAll(/ +/g, " ");
  let [output, commands] = ["", 0];
  for (const [, prose, language, block] of text.matchAll(/([^]*?)^```(\w+)\n([^]*?)^```/gm)) {
    if (language === "sh") [output, commands] = [call(project, "sh", "-ec", block), commands + 1];
    else if (language !== "text")
      writeFileSync(join(project, /Save this as `(.*?)`/.exec(prose)[1]), block);
    else
      for (const line of block.trim().split("\n"))
        expect(squeezed(output)).to.include(squeezed(line));
  }
  expect([commands, existsSync(join(project, "page.html"))]).to.deep.equal([3, true]);
}

describe("installing", function () {
  it("works from the packed package, with no compiler, and gives a typed library and a true tutorial", () => {
    const destination = directoryWith();
    const tarball = call(ROOT, "npm", "pack", "--pack-destination", destination)
      .trim()
      .split("\n")
      .at(-1);
    const project = installAndRun("--ignore-scripts", join(destination, tarball));
    followTutorial(project);
    const program =
      'import { run, type Report } from "nandlab";\nconst report: Report = await run("files");\nconsole.log(report.flash.programs);';
    writeFileSync(join(project, "use.mts"), program);
    call(
      project,
      join(ROOT, "node_modules", ".bin", "tsc"),
      "--strict",
      "--module",
      "nodenext",
      "use.mts",
    );
    expect(call(project, process.execPath, "use.mjs").trim()).to.equal("14");

    const readme = readFileSync(join(ROOT, "README.md"), "utf8");
    const [, policy, command] =
      /```ts\n(import \{ defineFirmware[^`]*)```[^]*?```sh\n([^`]*)```/.exec(readme);
    expect(policy.trim().split("\n").length).to.be.at.most(10);
    writeFileSync(join(project, "my-gc.ts"), policy);
    call(
      project,
      "npx",
      "--no",
      "--",
      "tsc",
      "--strict",
      "--module",
      "nodenext",
      "--noEmit",
      "my-gc.ts",
    );
    const words = command.replaceAll("\\\n", "").trim().split(/\s+/);
    const [greedy, mine] = JSON.parse(call(project, "npx", "--no", ...words, "--json")).runs;
    expect(mine.writeAmplification).to.be.below(0.95 * greedy.writeAmplification);
  });

  it("works from a git URL", () => {
    installAndRun(`git+${pathToFileURL(snapshot())}`);
  });

  it("is done by `npm start` itself on a fresh clone", () => {
    const output = call(snapshot(), "npm", "start");
    expect(output).to.match(/blocks erased +[1-9][\d,]+ +[\d,]+ +-\d+/);
    expect(output).to.match(/The page of charts is .*first-run\.html/);
  });
});
