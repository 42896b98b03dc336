# make setup | demo | quick | test | bench, on a machine with Python, make and a C compiler.

PYTHON ?= python3
# A sourced ROS 2 is used where there is one; otherwise it comes from PyPI.
ROS ?= $(if $(filter-out noetic,$(ROS_DISTRO)),sourced-$(ROS_DISTRO),kilted)
VENV ?= .venv
export PYTHON

IN_VENV = PATH="$(abspath $(VENV))/bin:$$PATH"
# Tests that use DDS make network namespaces, which an ordinary user may do inside a user namespace.
MAY_UNSHARE = $(shell unshare --net true 2>/dev/null || { unshare -r true 2>/dev/null && echo unshare -r; })
SETUP_INPUTS = tools/setup setup.py setup.cfg $(shell find attitude_ros/core attitude_ros/native -name '[!.]*.py' -o -name '[!.]*.[ch]')

.PHONY: setup demo quick test modules lint lint-firmware rigs bench test-cpus test-jazzy test-humble
.NOTPARALLEL:

setup: $(VENV)/ready-$(ROS)

$(VENV)/ready-$(ROS): $(SETUP_INPUTS)
	@tools/setup $(VENV) $(ROS)
	@rm -f $(VENV)/ready-* && touch $@
	@echo "Ready: . $(VENV)/bin/activate"

demo: setup
	@$(IN_VENV) attitude demo

# The checks that take seconds and need no rig.
QUICK = test/test_layout.py test/core/test_clock.py test/core/test_situations.py \
	test/estimation/test_api.py test/estimation/test_faults.py test/estimation/test_pickles.py \
	test/estimation/test_settings.py test/geometry/test_docs.py test/geometry/test_texts.py test/messages \
	test/recordings/test_bags.py test/recordings/test_tables.py test/cli/test_check.py -m 'not dds'
quick: setup
	$(IN_VENV) ruff check .
	$(IN_VENV) ruff format --check .
	$(IN_VENV) pytest -q $(QUICK)

# The boards' native modules, which are committed. Run this after a change to the core or firmware/native.
modules: setup
	$(IN_VENV) python -m tools.board_modules

# Three lanes keep two cores busy, since the tests that use DDS mostly wait.
test: lint rigs
	$(IN_VENV) $(MAY_UNSHARE) pytest -p no:cacheprovider -m dds > .rigs/dds.log 2>&1 & dds=$$!; \
	$(IN_VENV) pytest -p no:cacheprovider -m "not dds" test/pico > .rigs/pico.log 2>&1 & pico=$$!; \
	$(IN_VENV) pytest -m "not dds" --ignore test/pico; status=$$?; \
	wait $$dds || status=$$?; wait $$pico || status=$$?; cat .rigs/dds.log .rigs/pico.log; exit $$status

lint: setup lint-firmware
	$(IN_VENV) ruff check .
	$(IN_VENV) ruff format --check .
	$(IN_VENV) mypy

# The firmware as it lies on a board, typed against each port's stubs.
lint-firmware: setup .rigs/stubs/rp2 .rigs/stubs/esp32
	$(IN_VENV) python -m tools.board_tree .rigs/board
	for stubs in $(filter .rigs/stubs/%,$^); do \
	  MYPYPATH=$$stubs $(IN_VENV) mypy --config-file firmware/mypy.ini --custom-typeshed-dir $$stubs \
	    --cache-dir $$stubs.cache .rigs/board/*.py .rigs/board/lib/attitude_ros || exit; done

.rigs/stubs/%: | setup
	$(IN_VENV) python -m pip install --quiet --target $@ 'micropython-$*-stubs==1.29.*'

# What the tests and benchmarks need beyond the virtual environment.
rigs: setup
	@tools/need ip=iproute2
	@$(IN_VENV) tools/ros/build_launcher .rigs/launcher
	@tools/need chromium=chromium
	@tools/need node=nodejs npm=npm cmake=cmake xz=xz-utils debian-archive-keyring \
		gcc-arm-none-eabi libnewlib-arm-none-eabi libstdc++-arm-none-eabi-newlib gcc-xtensa-lx106
	@$(IN_VENV) tools/pico/build.sh .rigs/pico
	@tools/micropython .rigs $(VENV)

# Recordings with ground truth (docs/accuracy.md): a folder of that name in or beside the checkout, or yours.
RECORDINGS ?= $(firstword $(wildcard recordings ../recordings ../*/recordings))

# make bench DOCS=--write-docs also puts the tables into the docs.
bench: rigs
ifeq ($(RECORDINGS),)
	@echo "Accuracy is not measured: it needs recordings. Run make bench RECORDINGS=FOLDER."
else
	$(IN_VENV) python -m bench.accuracy "$(RECORDINGS)" $(DOCS)
	$(IN_VENV) python -m bench.calibration "$(RECORDINGS)"
	$(IN_VENV) python -m bench.cures "$(RECORDINGS)"
endif
	$(IN_VENV) python -m bench.missions $(DOCS)
	$(IN_VENV) python -m bench.situations
	$(IN_VENV) python -m bench.gnss
	$(IN_VENV) python -m bench.geometry
	$(IN_VENV) python -m bench.speed $(DOCS)
	$(IN_VENV) python -m bench.c_library
	$(IN_VENV) python -m bench.replay
	$(IN_VENV) python -m bench.report
	$(IN_VENV) $(MAY_UNSHARE) python -m bench.node
	$(IN_VENV) python -m bench.pico

# The modules for Cortex-M4F, RISC-V and Xtensa, on MicroPython under qemu; and mip's package for any board.
test-cpus: rigs
	@tools/need qemu-arm=qemu-user
	$(IN_VENV) tools/pico/other_cpus/build.sh .rigs/pico
	$(IN_VENV) pytest test/pico/other_cpus.py

# The node's tests on the Jazzy wheels.
test-jazzy:
	tools/setup .rigs/jazzy jazzy
	@tools/need ip=iproute2
	@PATH="$(abspath .rigs/jazzy)/bin:$$PATH" tools/ros/build_launcher .rigs/launcher
	PATH="$(abspath .rigs/jazzy)/bin:$$PATH" $(MAY_UNSHARE) pytest test/ros

# The geometry and filter tests on Humble's Python and numpy. Humble itself has no wheels.
PYTHON_3_10 ?= $(shell PYENV_VERSION=3.10 python3.10 -c 'import sys; print(sys.executable)')
test-humble:
	PYTHON="$(or $(PYTHON_3_10),python3.10)" tools/setup .rigs/humble none 'numpy==1.21.*'
	PATH="$(abspath .rigs/humble)/bin:$$PATH" pytest $(wildcard test/geometry test/core test/estimation)
