/** The lines of a release's list that are gone. */
export function missing(released, present) {
  const have = new Set(present);
  return released.filter((line) => !have.has(line));
}

/** Where a value departs from the recorded one. New fields are no departure, nor is rounding. */
export function departures(recorded, found, path = "") {
  const differs = [`${path}: was ${JSON.stringify(recorded)}, is ${JSON.stringify(found)}`];
  if (typeof recorded === "number" && typeof found === "number")
    return Math.abs(recorded - found) <= 1e-9 * Math.max(1, Math.abs(recorded)) ? [] : differs;
  if (!(recorded instanceof Object && found instanceof Object))
    return recorded === found ? [] : differs;
  if (Array.isArray(recorded) && recorded.length !== found.length) return differs;
  return Object.keys(recorded).flatMap((key) =>
    departures(recorded[key], found[key], `${path}.${key}`),
  );
}

/** Every field as "host.reads: number". The members of a list are taken together. */
export function fieldsOf(value) {
  const walk = (one, path) => {
    if (Array.isArray(one))
      return [`${path}: list`, ...one.flatMap((member) => walk(member, `${path}[]`))];
    if (one === null) return [];
    if (typeof one !== "object") return [`${path}: ${typeof one}`];
    return Object.entries(one).flatMap(([key, member]) => walk(member, `${path}.${key}`));
  };
  return [...new Set(walk(JSON.parse(JSON.stringify(value)), ""))].sort();
}
