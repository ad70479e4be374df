# `make demo` and `make test` set up all that they need on Debian 12 or 13.

SYSTEM_PYTHON ?= /usr/bin/python3
PYTHON = .venv/bin/python
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
MIRROR ?= http://deb.debian.org/debian
ROOTS ?= build/roots
PACKAGES = qgis python3-qgis qgis-providers proj-bin python3-venv python3-pip \
	python3-numpy python3-scipy python3-pandas python3-networkx python3-shapely \
	python3-geopandas python3-matplotlib xvfb xauth fonts-dejavu-core git ca-certificates

export OPENBLAS_NUM_THREADS = 1

.PHONY: demo test lint package reference screenshots bench try-installs setup system clean

demo: setup
	QT_QPA_PLATFORM=offscreen $(PYTHON) -m scripts.demo build/demo

test: setup
	$(PYTHON) -m pytest -q -n auto --dist loadfile

lint: setup
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy

package:
	python3 scripts/package.py

reference: setup
	$(PYTHON) -m scripts.reference
	$(PYTHON) -m scripts.extract_text

screenshots: setup
	$(PYTHON) -m scripts.screenshots

bench: setup
	$(PYTHON) -m pip install -q -r benchmarks/requirements.txt
	$(PYTHON) -m benchmarks

# The wheel and a git URL, each in a clean virtual environment.
try-installs: setup
	$(PYTHON) -m scripts.try_installs

# `make demo test` on a new system, from the last commit.
try-debian12: $(ROOTS)/bookworm
	$(SUDO) sh scripts/try_debian.sh $<
try-debian13: $(ROOTS)/trixie
	$(SUDO) sh scripts/try_debian.sh $<

$(ROOTS)/%:
	$(call install,debootstrap debian-archive-keyring)
	mkdir -p $(ROOTS)
	$(SUDO) debootstrap --variant=minbase --include=make,ca-certificates $* $@.partial $(MIRROR)
	$(SUDO) mv $@.partial $@

setup: .venv/ready

system:
	$(call install,$(PACKAGES))

# QGIS's own Python and libraries, with the development tools on top.
.venv/ready: requirements-dev.txt requirements-engines.txt | system
	$(SYSTEM_PYTHON) -m venv --system-site-packages .venv
	$(PYTHON) -m pip install -q -r requirements-dev.txt
	$(PYTHON) -m pip install -q --no-deps -r requirements-engines.txt
	touch $@

clean:
	rm -rf build/demo dist .venv

define install
	@test "$$(dpkg-query -W -f '$${db:Status-Status}\n' $(1) 2>&1 | sort -u)" = installed || { \
		$(SUDO) apt-get update -qq; \
		$(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $(1); }
endef
