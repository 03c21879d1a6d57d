import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { directoryWith } from "./files";

/** The paths of a self-signed certificate for `names`, such as "DNS:localhost,IP:::1", and of its key. */
export function certificateFor(names) {
  const directory = directoryWith();
  const [cert, key] = ["cert.pem", "key.pem"].map((name) => join(directory, name));
  const request = `req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=${names}`;
  execFileSync("openssl", [...request.split(" "), "-keyout", key, "-out", cert], {
    stdio: "ignore",
  });
  return { cert, key };
}
