// Small Go and Java projects for Please's own plugins, each with a Python test that runs its binary.

const pythonTest = (argv, expected) => `import subprocess
import unittest

class Program(unittest.TestCase):
    def test_output(self):
        self.assertEqual(subprocess.check_output(${JSON.stringify(argv)}, text=True), ${JSON.stringify(expected)})
`;

const goBuild = (text) => `subinclude("///go//build_defs:go")\n${text}`;

export const GO = {
  "plugins/BUILD": 'plugin_repo(name = "go", revision = "v1")\n',
  "third_party/go/BUILD": goBuild('go_stdlib(name = "std", visibility = ["PUBLIC"])\n'),
  "greet/BUILD":
    goBuild(`go_library(name = "greet", srcs = ["greet.go"], resources = ["word.txt"], visibility = ["PUBLIC"])
go_test(name = "test", srcs = ["greet_test.go"], data = ["testdata"], deps = [":greet"], resources = ["word.txt"])
go_test(name = "external", srcs = ["external_test.go"], external = True, deps = [":greet"])
`),
  "greet/word.txt": "hello",
  "greet/testdata/name.txt": "Ann",
  "greet/greet.go": `package greet

import _ "embed"

//go:embed word.txt
var word string

func Greet(name string) string {
	if name == "" {
		return word
	}
	return word + " " + name
}

func Sign(n int) int {
	if n < 0 {
		return -1
	} else if n > 0 {
		return 1
	}
	return 0
}
`,
  "greet/greet_test.go": `package greet

import (
	"os"
	"testing"
)

func TestData(t *testing.T) {
	name, err := os.ReadFile("greet/testdata/name.txt")
	if err != nil || Greet(string(name)) != word+" Ann" {
		t.Fatal(err)
	}
}

func TestTable(t *testing.T) {
	t.Run("below zero", func(t *testing.T) {
		if Sign(-2) != -1 {
			t.Fail()
		}
	})
}

func TestLater(t *testing.T) { t.Skip("not yet") }
`,
  "greet/external_test.go": `package greet_test

import (
	"fmt"

	"example.com/shop/greet"
)

func ExampleSign() {
	fmt.Println(greet.Sign(0))
	// Output: 0
}
`,
  "app/BUILD": goBuild(`go_binary(name = "app", srcs = ["main.go"], deps = ["//greet"], visibility = ["PUBLIC"])\n`),
  "app/main.go": `package main

import (
	"fmt"
	"os"

	"example.com/shop/greet"
)

func main() {
	fmt.Println(greet.Greet(os.Args[1]))
	os.Exit(len(os.Args) - 2)
}
`,
  "broken/BUILD": goBuild(`go_test(name = "fails", srcs = ["fails_test.go"], labels = ["manual"])
go_test(name = "panics", srcs = ["panics_test.go"], labels = ["manual"])
go_library(name = "typo", srcs = ["typo.go"], labels = ["manual"])
`),
  "broken/fails_test.go": `package broken

import "testing"

func TestRight(t *testing.T) {}

func TestWrong(t *testing.T) {
	t.Log("adding")
	t.Errorf("got %d, want 3", 2)
}

func TestParts(t *testing.T) {
	t.Run("good", func(t *testing.T) { t.Parallel() })
	t.Run("bad", func(t *testing.T) { t.Parallel(); t.Fatal("no stock") })
}
`,
  "broken/panics_test.go": `package broken

import "testing"

func TestFirst(t *testing.T) {}

func TestPanic(t *testing.T) { panic("shelf fell") }
`,
  "broken/typo.go": "package broken\n\nvar Price = prise\n",
  "py/BUILD": `subinclude("///python//build_defs:python")
python_test(name = "test", srcs = ["app_test.py"], data = ["//app"])
`,
  "py/app_test.py": pythonTest(["app/app", "Bo"], "hello Bo\n"),
};

export const CGO = {
  "native/BUILD": `subinclude("///go//build_defs:go", "///go//build_defs:cgo")
cgo_library(name = "native", srcs = ["native.go"], c_srcs = ["root.c"], hdrs = ["root.h"], linker_flags = ["-lm"])
cgo_test(name = "test", srcs = ["native_test.go"], deps = [":native", "//third_party/go:std"])
go_binary(name = "main", srcs = ["main/main.go"], deps = [":native"])
`,
  "native/root.h": "double root(double x);\n",
  "native/root.c": '#include <math.h>\n#include "root.h"\ndouble root(double x) { return sqrt(x); }\n',
  "native/native.go": `package native

// #include "root.h"
import "C"

func Root(x float64) float64 {
	return float64(C.root(C.double(x)))
}
`,
  "native/native_test.go": `package native

import "testing"

func TestRoot(t *testing.T) {
	if Root(9) != 3 {
		t.Fail()
	}
}
`,
  "native/main/main.go": `package main

import (
	"fmt"

	"example.com/shop/native"
)

func main() { fmt.Println(native.Root(16)) }
`,
};

export const GO_THIRD_PARTY = {
  "third_party/go/BUILD": `${GO["third_party/go/BUILD"]}
go_repo(module = "github.com/google/uuid", version = "v1.6.0")
go_repo(name = "xxhash", module = "github.com/cespare/xxhash/v2", version = "v2.3.0", install = ["."])
go_module(name = "humanize", module = "github.com/dustin/go-humanize", version = "v1.0.0", visibility = ["PUBLIC"])
`,
  "ids/BUILD": goBuild(`go_binary(
    name = "ids",
    srcs = ["main.go"],
    deps = ["///third_party/go/github.com_google_uuid//:uuid", "//third_party/go:humanize", "//third_party/go:xxhash"],
)
`),
  "ids/main.go": `package main

import (
	"fmt"

	"github.com/cespare/xxhash/v2"
	"github.com/dustin/go-humanize"
	"github.com/google/uuid"
)

func main() { fmt.Printf("%s %s %x\\n", uuid.Nil, humanize.Comma(1234567), xxhash.Sum64String("")) }
`,
};

const javaBuild = (text) => `subinclude("///java//build_defs:java")\n${text}`;

export const JAVA = {
  "plugins/BUILD": 'plugin_repo(name = "java", revision = "v1")\n',
  "shop/greet/BUILD":
    javaBuild(`java_library(name = "greet", srcs = ["Greeter.java"], deps = [":word"], visibility = ["PUBLIC"])
java_library(name = "word", resources = ["res/word.txt"], resources_root = "res")
`),
  "shop/greet/res/word.txt": "hello",
  "shop/greet/Greeter.java": `package shop.greet;

import java.util.Scanner;

public class Greeter {
  public static String read(String resource) {
    return new Scanner(Greeter.class.getResourceAsStream(resource)).next();
  }

  public static String greet(String name) {
    if (name.isEmpty()) {
      return read("/word.txt");
    }
    return read("/word.txt") + " " + name;
  }
}
`,
  "shop/app/BUILD": javaBuild(
    'java_binary(name = "app", srcs = ["Main.java"], main_class = "shop.app.Main", deps = ["//shop/greet"], visibility = ["PUBLIC"])\n',
  ),
  "shop/app/Main.java": `package shop.app;

public class Main {
  public static void main(String[] args) {
    System.out.println(shop.greet.Greeter.greet(args[0]));
    System.exit(args.length - 1);
  }
}
`,
  "broken/BUILD": javaBuild(`java_library(name = "typo", srcs = ["Typo.java"], labels = ["manual"])
`),
  "broken/Typo.java": "package broken;\n\nclass Typo { int price = prise; }\n",
  "py/BUILD": `subinclude("///python//build_defs:python")
python_test(name = "test", srcs = ["app_test.py"], data = ["//shop/app"])
`,
  "py/app_test.py": pythonTest(["shop/app/app.jar", "Bo"], "hello Bo\n"),
};

export const JAVA_THIRD_PARTY = {
  "json/BUILD": javaBuild(`maven_jar(name = "gson", id = "com.google.code.gson:gson:2.10.1")
java_binary(name = "json", srcs = ["Main.java"], main_class = "json.Main", deps = [":gson"])
`),
  "json/Main.java": `package json;

public class Main {
  public static void main(String[] args) { System.out.println(new com.google.gson.Gson().toJson(args)); }
}
`,
};
