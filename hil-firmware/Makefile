# Builds the probe's firmware with Debian's Rust, which has the sources that the AVR target needs.

PACKAGES := rustc-web cargo-web rust-web-src rust-web-clippy rustfmt-web gcc-avr avr-libc
TOOLS ?= /usr/bin

ELF := atmega328p/target/avr-none/release/lcdrig-firmware.elf
BUILT := atmega328p/target/firmware.bin
IMAGE := protocol/firmware.bin
# What is left of the flash beside the larger of the two bootloaders.
FLASH := 30720

# Cargo is called through PATH by clippy and rustfmt, and would find rustup's under CARGO_HOME first.
CARGO := PATH="$(TOOLS):$${CARGO_HOME:-$$HOME/.cargo}/bin:$$PATH" CARGO_TARGET_DIR="$(CURDIR)/atmega328p/target" \
	RUSTC_BOOTSTRAP=1 RUSTC=$(TOOLS)/rustc env -u RUSTFLAGS -u CARGO_ENCODED_RUSTFLAGS $(TOOLS)/cargo

.PHONY: image check build

## Rebuilds the committed image.
image: build
	cp $(BUILT) $(IMAGE)

## Fails if the committed image is stale or the firmware's source is untidy.
check: build
	@cmp -s $(BUILT) $(IMAGE) || { echo "$(IMAGE) is stale, or came from another compiler: run make -C hil-firmware image"; exit 1; }
	cd atmega328p && $(CARGO) fmt --check
	cd atmega328p && $(CARGO) clippy --release --locked -- -D warnings

build:
	@../scripts/ensure-packages $(PACKAGES)
	@mkdir -p atmega328p/target && ln -sfn ../../.. atmega328p/target/repository
	cd atmega328p && $(CARGO) build --release --locked
	avr-objcopy -O binary -j .text -j .data $(ELF) $(BUILT)
	@avr-size $(ELF) | awk 'NR == 2 { \
		printf "flash: %d of $(FLASH) bytes\nRAM: %d of 2048 bytes static; the rest is for the stack\n", $$1 + $$2, $$2 + $$3; \
		exit $$1 + $$2 > $(FLASH) }'
