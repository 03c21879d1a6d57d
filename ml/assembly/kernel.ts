// AssemblyScript, which scripts/build.js compiles to dist/ml/kernel.wasm. ../plain-kernel.ts says what each function does.
// Addresses are in bytes, and every row is a whole number of four-float vectors.

export function forward(
  x: usize,
  weights: usize,
  y: usize,
  inputs: usize,
  outputs: usize,
  rectifies: bool,
): void {
  const rowBytes = outputs << 2;
  memory.copy(y, weights + inputs * rowBytes, rowBytes);
  // Rows go two at a time, which halves the traffic to `y`.
  let heldRow: usize = 0;
  let held = f32x4.splat(0);
  for (let input: usize = 0; input < inputs; input++) {
    const value = load<f32>(x + (input << 2));
    if (value === 0) continue;
    const row = weights + input * rowBytes;
    const scale = f32x4.splat(value);
    if (heldRow === 0) {
      heldRow = row;
      held = scale;
      continue;
    }
    for (let at: usize = 0; at < rowBytes; at += 16) {
      const sum = f32x4.add(
        f32x4.mul(held, v128.load(heldRow + at)),
        f32x4.mul(scale, v128.load(row + at)),
      );
      v128.store(y + at, f32x4.add(v128.load(y + at), sum));
    }
    heldRow = 0;
  }
  if (heldRow !== 0) addScaled(y, heldRow, held, rowBytes);
  for (let at: usize = 0; rectifies && at < rowBytes; at += 16) {
    v128.store(y + at, f32x4.pmax(v128.load(y + at), f32x4.splat(0)));
  }
}

export function backward(
  x: usize,
  weights: usize,
  gradients: usize,
  dy: usize,
  dx: usize,
  inputs: usize,
  outputs: usize,
): void {
  const rowBytes = outputs << 2;
  addScaled(gradients + inputs * rowBytes, dy, f32x4.splat(1), rowBytes);
  for (let input: usize = 0; input < inputs; input++) {
    const value = load<f32>(x + (input << 2));
    const offset = input * rowBytes;
    if (value !== 0) addScaled(gradients + offset, dy, f32x4.splat(value), rowBytes);
    if (dx !== 0)
      store<f32>(dx + (input << 2), value === 0 ? 0 : dot(weights + offset, dy, rowBytes));
  }
}

export function adam(
  weights: usize,
  gradients: usize,
  means: usize,
  squares: usize,
  count: usize,
  rate: f32,
  scale: f32,
): void {
  for (let at: usize = 0; at < count << 2; at += 16) {
    const gradient = f32x4.add(
      f32x4.mul(v128.load(gradients + at), f32x4.splat(scale)),
      f32x4.splat(1e-16),
    );
    const mean = blend(v128.load(means + at), gradient, 0.1);
    const square = blend(v128.load(squares + at), f32x4.mul(gradient, gradient), 0.001);
    const step = f32x4.div(
      f32x4.mul(mean, f32x4.splat(rate)),
      f32x4.add(f32x4.sqrt(square), f32x4.splat(1e-7)),
    );
    v128.store(means + at, mean);
    v128.store(squares + at, square);
    v128.store(weights + at, f32x4.sub(v128.load(weights + at), step));
    v128.store(gradients + at, f32x4.splat(0));
  }
}

function blend(old: v128, fresh: v128, share: f32): v128 {
  return f32x4.add(old, f32x4.mul(f32x4.sub(fresh, old), f32x4.splat(share)));
}

function addScaled(target: usize, source: usize, scale: v128, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) {
    v128.store(
      target + at,
      f32x4.add(v128.load(target + at), f32x4.mul(scale, v128.load(source + at))),
    );
  }
}

function dot(a: usize, b: usize, bytes: usize): f32 {
  let sum = f32x4.splat(0);
  for (let at: usize = 0; at < bytes; at += 16)
    sum = f32x4.add(sum, f32x4.mul(v128.load(a + at), v128.load(b + at)));
  return (
    f32x4.extract_lane(sum, 0) +
    f32x4.extract_lane(sum, 1) +
    f32x4.extract_lane(sum, 2) +
    f32x4.extract_lane(sum, 3)
  );
}

/** ../integer-network.ts says what it does. Rows of 16-bit weights are whole vectors of eight. */
export function integerLayer(
  x: usize,
  weights: usize,
  biases: usize,
  y: usize,
  inputs: usize,
  outputs: usize,
): i32 {
  let sum = 0;
  for (let output: usize = 0; output < outputs; output++) {
    const row = weights + ((output * inputs) << 1);
    let sums = i32x4.splat(0);
    for (let at: usize = 0; at < inputs << 1; at += 16)
      sums = i32x4.add(sums, i32x4.dot_i16x8_s(v128.load(row + at), v128.load(x + at)));
    sums = i32x4.add(sums, i32x4.shuffle(sums, sums, 2, 3, 0, 1));
    sum =
      (load<i32>(biases + (output << 2)) +
        i32x4.extract_lane(sums, 0) +
        i32x4.extract_lane(sums, 1)) >>
      10;
    store<i16>(y + (output << 1), <i16>max(0, min(32767, sum)));
  }
  return sum;
}
