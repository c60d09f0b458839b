# nooelint: oelint.var.mandatoryvar.HOMEPAGE
SUMMARY = "ERA-GLONASS / eCall service"
DESCRIPTION = "Detects a crash, calls 112, delivers the minimum set of data, and speaks EGTS to the operator's platform."
SECTION = "net"
# eracall itself is MIT | Apache-2.0. The others come with the crates that are linked in.
LICENSE = "Apache-2.0 & BSD-3-Clause & ISC & MIT & MPL-2.0 & Unicode-3.0 & Zlib"
LIC_FILES_CHKSUM = "\
    file://LICENSE-APACHE;md5=3b83ef96387f14655fc854ddc3c6bd57 \
    file://LICENSE-MIT;md5=89c1e34a510eb17f3d19196e57698511 \
"

DEPENDS = "alsa-lib libiio sqlite3"

PV = "0.1.0+git"

# The last commit of the checkout that holds this layer, so that pinning the layer pins the source.
SRC_URI = "\
    git://${@os.path.realpath(d.getVar('FILE_DIRNAME') + '/../../..')};protocol=file;usehead=1;nobranch=1 \
    ${@bb.utils.contains('PACKAGECONFIG', 'prompts', 'file://prompts', '', d)} \
"
# nooelint: oelint.vars.autorev
SRCREV = "${AUTOREV}"

inherit cargo cargo-update-recipe-crates features_check pkgconfig systemd useradd

# Written by "bitbake -c update_crates eracall", which has to parse the recipe without it.
# nooelint: oelint.file.includenotfound,oelint.file.requireinclude
include ${BPN}-crates.inc

# Without polkit, ModemManager answers only root.
REQUIRED_DISTRO_FEATURES = "polkit systemd"

# The programs are always the same. These choose what is installed with them.
PACKAGECONFIG ??= "gnss tls"
PACKAGECONFIG[gnss] = ",,,gpsd"
PACKAGECONFIG[prompts] = ",,"
PACKAGECONFIG[rauc] = ",,,rauc rauc-service"
PACKAGECONFIG[tls] = ",,,ca-certificates"

SYSTEMD_SERVICE:${PN} = "eracalld.service"

# As in systemd/eracall.sysusers, which cannot act on a read-only root.
USERADD_PACKAGES = "${PN}"
GROUPADD_PARAM:${PN} = "--system eracall-control"
USERADD_PARAM:${PN} = "\
    --system --user-group --groups audio --no-create-home --home-dir ${localstatedir}/lib/eracall \
    --comment 'ERA-GLONASS / eCall service' eracall \
"

do_configure:prepend() {
    if ${@'false' if 'crate://' in d.getVar('SRC_URI') else 'true'}; then
        bbfatal "There is no list of crates yet: run bitbake -c update_crates ${PN}"
    fi
}

do_install:append() {
    oe_runmake -C ${S} install-data DESTDIR=${D} PREFIX=${prefix} SYSCONFDIR=${sysconfdir} \
        PROMPTS=${UNPACKDIR}/prompts
}

FILES:${PN} += "\
    ${datadir}/dbus-1 \
    ${datadir}/polkit-1 \
    ${nonarch_libdir}/sysusers.d \
    ${nonarch_libdir}/tmpfiles.d \
    ${systemd_system_unitdir}/eracall-timer.service \
    ${systemd_system_unitdir}/eracall-data.service \
"
CONFFILES:${PN} = "${sysconfdir}/eracall/eracall.toml"

RDEPENDS:${PN} += "modemmanager polkit"
