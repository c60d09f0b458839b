# An image with eracall for QEMU. docs/yocto.md has the commands.
header:
  version: 14

machine: qemuarm64
distro: nodistro
target: core-image-minimal

repos:
  eracall:
    layers:
      yocto:
  bitbake:
    url: https://github.com/openembedded/bitbake.git
    branch: "2.18"
    commit: fae9db3168dbff1b8c76fe9c6726a9687ff97514
    layers:
      .: disabled
  openembedded-core:
    url: https://github.com/openembedded/openembedded-core.git
    branch: wrynose
    commit: ef022bf82d79015802309d14c28b13373ebe53f5
    layers:
      meta:
  meta-openembedded:
    url: https://github.com/openembedded/meta-openembedded.git
    branch: wrynose
    commit: 6bf0d8ad57b33950bab4c7f6c037e1ccb6f6e2eb
    layers:
      meta-oe:

local_conf_header:
  eracall: |
    INIT_MANAGER = "systemd"
    DISTRO_FEATURES:append = " polkit"
    IMAGE_INSTALL:append = " packagegroup-eracall packagegroup-eracall-tools"
  # For trying it out: root logs in without a password.
  login: |
    EXTRA_IMAGE_FEATURES += "allow-empty-password allow-root-login empty-root-password"
