/** As Markdown. The first row is the header. */
export function printTable([header, ...rows]: readonly (readonly string[])[]): void {
  const lines = [header, header.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`);
  console.log(`${lines.join("\n")}\n`);
}

/** Runs those that the command line names, or else all. */
export function runStudies(studies: Readonly<Record<string, () => Promise<void>>>): void {
  const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(studies);
  if (!chosen.every((name) => Object.hasOwn(studies, name))) {
    console.error(`The studies are ${Object.keys(studies).join(", ")}.`);
    process.exit(2);
  }
  void (async (): Promise<void> => {
    for (const name of chosen) {
      console.log(`\n## ${name}\n`);
      await studies[name]();
    }
  })();
}
