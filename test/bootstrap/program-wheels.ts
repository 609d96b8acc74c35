// The upper bounds let pip choose the last release for an older Python.
import { wheelhouse } from "../harness/downloads.ts";
import { wheelsIn } from "./rig.ts";

const fetched = (requirements) => (python) =>
  wheelsIn(wheelhouse(["--only-binary=:all:", ...requirements], { python }));

export const scienceWheels = fetched(["pandas<=3.1.2", "scipy<=1.18.1"]);
export const rpcWheels = fetched(["cryptography<=45.0.7", "grpcio<=1.86.1", "protobuf<=5.29.5"]);
export const webWheels = fetched(["django<5", "gunicorn==23.0.0", "pytest==8.3.5", "pytest-mock==3.14.1"]);
