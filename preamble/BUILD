subinclude("///cc//build_defs:c")

# `-o buildconfig.preamble-cc:musl-gcc` builds for a Linux host without the pinned toolchain.
OTHER_COMPILER = CONFIG.get("PREAMBLE_CC")

ZIG_TARGETS = {
    "darwin_amd64": "x86_64-macos.11.0",
    "darwin_arm64": "aarch64-macos.11.0",
    "freebsd_amd64": "x86_64-freebsd",
    "linux_amd64": "x86_64-linux-musl",
    "linux_arm64": "aarch64-linux-musl",
}

PLATFORM = f"{CONFIG.OS}_{CONFIG.ARCH}"

assert OTHER_COMPILER or PLATFORM in ZIG_TARGETS, f"no preamble is known for {PLATFORM}"

TARGET_FLAGS = [] if OTHER_COMPILER else ["-target " + ZIG_TARGETS[PLATFORM]]

# What GNU ld needs in order not to pad each segment to a page.
PACKING_FLAGS = ["-Wl,-z,noseparate-code,-z,norelro,--build-id=none"] if OTHER_COMPILER else []

package(cc = {
    "cc_tool": OTHER_COMPILER or "//third_party/cc:zig|cc",
    "default_ldflags": [],
    "ld_garbage_collection": True,
})

def preamble(name:str, srcs:list, flags:list):
    return c_binary(
        name = name,
        srcs = srcs,
        hdrs = glob(["*.h"]),
        compiler_flags = TARGET_FLAGS + flags + [
            "-std=gnu11",
            "-Wall",
            "-Wextra",
            "-Werror",
            "-fno-asynchronous-unwind-tables",
            "-fno-unwind-tables",
            "-fno-stack-protector",
            "-fomit-frame-pointer",
        ] + (["-fno-pic"] if CONFIG.OS == "linux" else []),
        linker_flags = TARGET_FLAGS + PACKING_FLAGS,
        # Elsewhere the system's own C library is the only stable way into the kernel.
        static = CONFIG.OS == "linux",
        visibility = ["PUBLIC"],
    )

preamble(
    name = "preamble",
    srcs = glob(["*.c"], exclude = ["embedded.c", "unpack.c"]),
    flags = ["-Os" if OTHER_COMPILER else "-Oz"],
)

# For a pex that carries its Python. It inflates tens of megabytes, so speed counts for more than size.
preamble(
    name = "embedding",
    srcs = glob(["*.c"]),
    flags = ["-O2", "-DEMBEDDING"],
)
