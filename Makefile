# `make help` lists the targets.

SHELL := /bin/bash
.SHELLFLAGS := -euo pipefail -c
.DEFAULT_GOAL := build
.NOTPARALLEL:

# The lab looks for the daemon and the prompts relative to itself.
export CARGO_TARGET_DIR := $(CURDIR)/target
# scripts/need-rust fills target/toolchain where the user's own Rust is too old.
export PATH := $(CARGO_TARGET_DIR)/toolchain:$(CARGO_TARGET_DIR)/tools/bin:$(PATH):$(HOME)/.cargo/bin

# Debian's names.
BUILD_PACKAGES := build-essential ca-certificates pkg-config espeak-ng \
	libasound2-dev libiio-dev libsqlite3-dev libgsm1-dev libopencore-amrnb-dev
LAB_PACKAGES := dbus modemmanager gpsd pulseaudio pulseaudio-utils libasound2-plugins util-linux
TEST_PACKAGES := libmodbus-dev strace shellcheck cppcheck chromium fonts-dejavu-core
BENCH_PACKAGES := strace valgrind

SHELL_SCRIPTS = $(shell grep -rlIE '^\#!.*[/ ](ba)?sh$$' . --exclude-dir={target,.git})

.PHONY: help build prompts demo lint test test-modemmanager test-system soak mutants fuzz bench cross clean

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' $(MAKEFILE_LIST) | expand -t 19

build: prompts ## Build eracalld, eracallctl and eracall-lab in target/release
	cargo build --locked --release --workspace

prompts:
	@scripts/need-packages $(BUILD_PACKAGES)
	@scripts/need-rust
	prompts/generate target/prompts

demo: build ## Show a crash and its emergency call; DEMO_FLAGS go to eracall-lab demo
	@scripts/need-packages $(LAB_PACKAGES)
	target/release/eracall-lab demo $(DEMO_FLAGS)

lint: ## Run rustfmt, shellcheck, cppcheck, oelint-adv and clippy
	@scripts/need-packages $(BUILD_PACKAGES) $(TEST_PACKAGES)
	@scripts/need-rust fmt clippy
	cargo fmt --all --check
	shellcheck $(SHELL_SCRIPTS)
	cppcheck --quiet --error-exitcode=1 --enable=warning,style,performance,portability \
		-I engines/ts26268/test-double engines src
	yocto/lint
	cargo clippy --locked --workspace --all-targets --features eracall-fuzz/targets -- -D warnings

test: lint prompts ## Lint, then run every test that needs no root
	@scripts/need-packages $(LAB_PACKAGES)
	cargo build --locked --workspace
	cargo test --locked --workspace --no-fail-fast -- --test-threads 6

test-modemmanager: prompts ## Run the end-to-end tests on ModemManager 1.24; TESTS picks among them by name
	@scripts/need-packages $(LAB_PACKAGES) $(TEST_PACKAGES)
	scripts/fetch-modemmanager target/modemmanager-1.24
	cargo build --locked --workspace
	PATH="$(CARGO_TARGET_DIR)/modemmanager-1.24/bin:$$PATH" \
		cargo test --locked --workspace --test end_to_end -- --test-threads 6 $(TESTS)

test-system: prompts ## Run the tests that need root; SYSTEM_TESTS picks among tests/system
	@scripts/need-packages $(LAB_PACKAGES)
	cargo build --locked --workspace
	tests/system/run $(SYSTEM_TESTS)

soak: ## Search deeper, and run a million random histories; DEPTH and HISTORIES set how far
	@scripts/need-packages $(BUILD_PACKAGES)
	@scripts/need-rust
	ERACALL_DEPTH=$(or $(DEPTH),4) cargo test --locked --profile soak -p eracall-stories search -- --nocapture
	ERACALL_HISTORIES=$(or $(HISTORIES),1000000) cargo test --locked --profile soak -p eracall-stories histories

# Status 3 says that some mutants made a story hang, and that none was missed.
mutants: ## Check that the stories notice each small change of the emergency's code
	@scripts/need-packages $(BUILD_PACKAGES)
	@scripts/need-rust
	@cargo mutants --version >/dev/null 2>&1 || cargo install --locked --root target/tools cargo-mutants
	env -u CARGO_TARGET_DIR cargo mutants --workspace $(MUTANTS_FLAGS) || [ $$? = 3 ]

fuzz: ## Fuzz for FUZZ_SECONDS (600) of processor time each; FUZZ_TARGETS picks among fuzz/targets
	@scripts/need-packages $(BUILD_PACKAGES) procps
	@scripts/need-rust
	fuzz/run $(FUZZ_TARGETS)

bench: build ## Run the benchmarks, and write their figures into docs/performance.md
	@scripts/need-packages $(LAB_PACKAGES) $(BENCH_PACKAGES)
	export ERACALL_BENCH_PAGE="$(CURDIR)/docs/performance.md"; status=0; \
	cargo bench --locked --no-fail-fast -p eracall-bench || status=1; \
	target/release/eracall-lab bench && exit $$status

cross: ## Build for ARM and test the crates under qemu-user; ARCHES picks aarch64 or armv7
	@scripts/need-packages build-essential pkg-config
	@scripts/need-rust
	scripts/cross $(ARCHES)

clean: ## Remove all that was built
	rm -rf target

include packaging/install.mk
