subinclude("//third_party/cc:native_program")

package(cc = TOOLCHAIN)

native_program(
    name = "spawner",
    srcs = ["spawner.c"],
    flags = [SMALLEST_CODE],
)
