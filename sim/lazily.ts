/** Makes a value at its first use. Runs that never need a library then never pay to load it. */
export function lazily<T>(make: () => T): () => T {
  let made: { value: T } | undefined;
  return () => (made ??= { value: make() }).value;
}

/** Loads an optional dependency, which may be absent or built for another Node. */
export function optional<T>(load: () => T): T | undefined {
  try {
    return load();
  } catch {
    return undefined;
  }
}
