/* The program at the front of every pex. It reads the settings from the zip behind it, and replaces itself with a
   Python interpreter that runs that zip. docs/preamble.md has the contract. */
#include "config.h"
#include "embedded.h"
#include "environment.h"
#include "log.h"
#include "search.h"
#include "self.h"
#include "text.h"
#include "zip.h"

static void read_config(const struct self *self, struct config *config) {
  struct member member;
  const char *fault = zip_read(&self->archive, CONFIG_MEMBER, &member);
  if (!fault) fault = config_parse(member.bytes, member.size, config);
  if (!fault) return;
  die(JOIN("this pex is cut off or damaged (cannot read " CONFIG_MEMBER ": ", fault, "); copy or build it again"), "");
}

static void choose_verbosity(enum level level) {
  const char *name = variable("PLZ_PEX_PREAMBLE_VERBOSITY");
  /* This is reported first, because the pex's own verbosity could hide it. */
  if (name && !level_named(name, &level)) {
    log_at(LOG_ERROR, "PLZ_PEX_PREAMBLE_VERBOSITY", JOIN("ignoring unknown level `", name, "`; use " LEVEL_CHOICES));
  }
  log_from(level);
}

int main(int argc, char **argv) {
  const char *argv0 = argc > 0 ? *argv++ : "";
  if (*argv0) log_as(argv0);

  struct self self;
  self_open(&self, argv0);
  struct config config;
  read_config(&self, &config);
  choose_verbosity(config.verbosity);
  log_at(LOG_DEBUG, "own file", self.real_path);
#ifdef EMBEDDING
  provide_embedded(&self, &config);
#endif
  become_interpreter(&self, &config, (const char *const *)argv);
}
