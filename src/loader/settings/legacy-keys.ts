// Before plugins, each language had a section of its own in .plzconfig, and keys at the top of CONFIG.

type LegacySection = "Python" | "Cpp" | "Go" | "Java" | "Proto";

interface LegacyKey {
  readonly section: LegacySection;
  /** As spelt in the section, and in the plugin's. */
  readonly key: string;
  /** The value when no plugin has the setting and the section does not give it. */
  readonly fallback: string;
}

/** The built-in plugins that took the place of a section. */
export const PLUGIN_OF_SECTION: Readonly<Partial<Record<LegacySection, string>>> = { Python: "python", Cpp: "cc" };

/** `CONFIG_KEY:SectionKey`, then `=fallback` unless that is empty. */
const KEYS: Readonly<Record<LegacySection, string>> = {
  Python: `DEFAULT_PYTHON_INTERPRETER:DefaultInterpreter PYTHON_TEST_RUNNER:TestRunner PYTHON_DEBUGGER:Debugger
    PYTHON_TEST_RUNNER_BOOTSTRAP:TestRunnerBootstrap PYTHON_MODULE_DIR:ModuleDir PYTHON_DEFAULT_PIP_REPO:DefaultPipRepo
    PYTHON_WHEEL_REPO:WheelRepo PYTHON_WHEEL_NAME_SCHEME:WheelNameScheme PYTHON_INTERPRETER_OPTIONS:InterpreterOptions
    PIP_TOOL:PipTool PIP_FLAGS:PipFlags PEX_TOOL:PexTool USE_PYPI:UsePypi DISABLE_VENDOR_FLAGS:DisableVendorFlags`,
  Cpp: `CC_TOOL:CCTool=gcc CPP_TOOL:CppTool=g++ LD_TOOL:LdTool=ld AR_TOOL:ArTool=ar LINK_WITH_LD_TOOL:LinkWithLdTool
    DEFAULT_OPT_CFLAGS:DefaultOptCflags DEFAULT_DBG_CFLAGS:DefaultDbgCflags DEFAULT_OPT_CPPFLAGS:DefaultOptCppflags
    DEFAULT_DBG_CPPFLAGS:DefaultDbgCppflags DEFAULT_LDFLAGS:DefaultLdflags PKG_CONFIG_PATH:PkgConfigPath
    CPP_COVERAGE:Coverage CC_TEST_MAIN:TestMain CC_MODULES_CLANG:ClangModules DSYM_TOOL:DsymTool`,
  Go: `GO_TOOL:GoTool=go GOROOT:GoRoot GOPATH:GoPath GO_IMPORT_PATH:ImportPath CGO_CC_TOOL:CgoCCTool=gcc
    CGO_ENABLED:CgoEnabled DELVE_TOOL:DelveTool=dlv GO_DEFAULT_STATIC:DefaultStatic GO_C_FLAGS:CFlags GO_LD_FLAGS:LDFlags
    GO_FILTER_TOOL:FilterTool PLEASE_GO_TOOL:PleaseGoTool GO_EMBED_TOOL:EmbedTool GO_TEST_ROOT_COMPAT:GoTestRootCompat`,
  Java: `JARCAT_TOOL:JarCatTool=/////_please:arcat JAVAC_TOOL:JavacTool JAVA_HOME:JavaHome JAVAC_FLAGS:JavacFlags
    JAVA_SOURCE_LEVEL:SourceLevel=8 JAVA_TARGET_LEVEL:TargetLevel=8 JAVA_RELEASE_LEVEL:ReleaseLevel
    DEFAULT_TEST_PACKAGE:DefaultTestPackage DEFAULT_MAVEN_REPO:DefaultMavenRepo JLINK_TOOL:JlinkTool=jlink
    JAVAC_WORKER:JavacWorker JUNIT_RUNNER:JUnitRunner=junit_runner JAVAC_TEST_FLAGS:JavacTestFlags JAVA_TOOLCHAIN:Toolchain`,
  Proto: `PROTOC_TOOL:ProtocTool=protoc PROTOC_GO_PLUGIN:ProtocGoPlugin=protoc-gen-go PROTO_LANGUAGES:Language
    GRPC_PYTHON_PLUGIN:GrpcPythonPlugin=grpc_python_plugin PROTO_PYTHON_DEP:PythonDep=//third_party/python:protobuf
    GRPC_PYTHON_DEP:PythonGrpcDep=//third_party/python:grpc PROTO_GO_DEP:GoDep GRPC_GO_DEP:GoGrpcDep PROTOC_FLAGS:ProtocFlag
    GRPC_JAVA_PLUGIN:GrpcJavaPlugin=protoc-gen-grpc-java GRPC_GO_PLUGIN:GrpcGoPlugin GRPC_CC_PLUGIN:GrpcCCPlugin=grpc_cpp_plugin
    PROTO_JAVA_DEP:JavaDep PROTO_JS_DEP:JsDep GRPC_JAVA_DEP:JavaGrpcDep`,
};

export const LEGACY_KEYS: ReadonlyMap<string, LegacyKey> = new Map(
  Object.entries(KEYS).flatMap(([section, keys]) =>
    Array.from(keys.matchAll(/(\w+):(\w+)=?(\S*)/g), ([, name = "", key = "", fallback = ""]): [string, LegacyKey] => [
      name,
      { section: section as LegacySection, key, fallback },
    ]),
  ),
);
