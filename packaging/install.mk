# Installing builds nothing, so that `sudo make install` needs no Rust.

PREFIX ?= /usr/local
SYSCONFDIR ?= /etc
BINARIES ?= target/release
PROMPTS ?= target/prompts
STRIP ?= strip

share := $(DESTDIR)$(PREFIX)/share
lib := $(DESTDIR)$(PREFIX)/lib
etc := $(DESTDIR)$(SYSCONFDIR)
# dbus-daemon and polkit look under /usr and /etc alone.
policies := $(if $(filter /usr,$(PREFIX)),$(share),$(etc))
install_data := install -D -m 644
# From a pipe. Yocto's pseudo cannot open /dev/stdin.
install_text := sh -c '$(install_data) /dev/null "$$0" && cat >"$$0"'

.PHONY: install install-data deb

install: install-data ## Install what `make build` made; takes DESTDIR, PREFIX and SYSCONFDIR
	install -D -s --strip-program="$(STRIP)" -t "$(DESTDIR)$(PREFIX)/bin" "$(BINARIES)"/{eracalld,eracallctl,eracall-lab}
	$(install_data) -t "$(share)/eracall/scenarios" scenarios/*.toml
	$(install_data) -t "$(share)/man/man5" docs/man/*.5
	$(install_data) -t "$(share)/man/man8" docs/man/*.8
	made=$$(mktemp -d); trap 'rm -r "$$made"' EXIT; \
	for program in eracallctl eracall-lab; do \
		ERACALL_WRITE_MANUAL=$$made "$(BINARIES)/$$program"; \
		$(install_data) "$$made/$$program.bash" "$(share)/bash-completion/completions/$$program"; \
	done; \
	$(install_data) -t "$(share)/man/man1" "$$made"/*.1; \
	$(install_data) -t "$(share)/fish/vendor_completions.d" "$$made"/*.fish; \
	$(install_data) -t "$(share)/zsh/$(if $(filter /usr,$(PREFIX)),vendor-completions,site-functions)" "$$made"/_*

install-data: ## Install all that a unit needs but the programs
	$(if $(filter install,$(MAKECMDGOALS)),@test -x "$(BINARIES)/eracalld" \
		|| { echo 'There is no $(BINARIES)/eracalld: run `make build` first.' >&2; exit 1; })
	install -d "$(lib)"/{systemd/system,tmpfiles.d}
	sed 's|/usr/bin/eracalld|$(PREFIX)/bin/eracalld$(if $(filter /etc,$(SYSCONFDIR)),, --config $(SYSCONFDIR)/eracall/eracall.toml)|' \
		systemd/eracalld.service | $(install_text) "$(lib)/systemd/system/eracalld.service"
	sed 's|/usr/libexec/|$(PREFIX)/libexec/|' systemd/eracall-data.service \
		| $(install_text) "$(lib)/systemd/system/eracall-data.service"
	install -D -m 755 -t "$(DESTDIR)$(PREFIX)/libexec" systemd/eracall-data
	sed 's|/etc/|$(SYSCONFDIR)/|' systemd/eracall.tmpfiles \
		| $(install_text) "$(lib)/tmpfiles.d/eracall.conf"
	$(install_data) -t "$(lib)/systemd/system" systemd/eracall-timer.service
	$(install_data) systemd/eracall.sysusers "$(lib)/sysusers.d/eracall.conf"
	$(install_data) -t "$(lib)/udev/rules.d" udev/76-eracall.rules
	$(install_data) -t "$(policies)/dbus-1/system.d" systemd/org.eracall.Unit1.conf
	$(install_data) -t "$(policies)/polkit-1/rules.d" systemd/60-eracall.rules
	$(install_data) -t "$(share)/doc/eracall" docs/*.md docs/*.png LICENSE-*
	$(install_data) -t "$(share)/doc/eracall/examples" config/eracall.toml udev/75-eracall-board.rules
	for language in "$(PROMPTS)"/*/; do \
		[ ! -d "$$language" ] || $(install_data) -t "$(share)/eracall/prompts/$$(basename "$$language")" "$$language"*.wav; \
	done
	[ -e "$(etc)/eracall/eracall.toml" ] \
		|| sed '$(if $(filter /usr,$(PREFIX)),,s|^#prompts = "/usr/|prompts = "$(PREFIX)/|)' config/eracall.toml \
		| $(install_text) "$(etc)/eracall/eracall.toml"

deb: build ## Build a Debian package in target
	packaging/build-deb target/release target
