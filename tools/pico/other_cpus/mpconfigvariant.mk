include variants/minimal/mpconfigvariant.mk
