# make builds, and make run also runs every job. It needs nvcc on the path, and cuRAND.
BUILDS := $(wildcard builds/*)
JOBS := $(patsubst jobs/%,job-%,$(wildcard jobs/*))

.PHONY: all run $(BUILDS) $(JOBS)
all: $(BUILDS)
run: $(JOBS)
$(JOBS): job-%: $(BUILDS)
	@$(SHELL) ./run.sh $*
$(BUILDS):
	$(MAKE) -C $@
