subinclude("//third_party/cc:native_program")

package(cc = TOOLCHAIN)

native_program(
    name = "preamble",
    srcs = glob(["*.c"], exclude = ["embedded.c", "unpack.c"]),
    flags = [SMALLEST_CODE],
)

# For a pex that carries its Python. It inflates tens of megabytes, so speed counts for more than size.
native_program(
    name = "embedding",
    srcs = glob(["*.c"]),
    flags = ["-O2", "-DEMBEDDING"],
)
