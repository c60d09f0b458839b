SUMMARY = "eracall, and the tools for bringing it up on a board"
DESCRIPTION = "packagegroup-eracall is what a unit needs. packagegroup-eracall-tools looks at each device by itself."

inherit features_check packagegroup

REQUIRED_DISTRO_FEATURES = "polkit systemd"

PACKAGES = "${PN} ${PN}-tools"

RDEPENDS:${PN} = "eracall"
RDEPENDS:${PN}-tools = "\
    alsa-utils-amixer \
    alsa-utils-aplay \
    gps-utils \
    libgpiod-tools \
    libiio-tests \
    sqlite3 \
"
