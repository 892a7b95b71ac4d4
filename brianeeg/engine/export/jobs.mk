# make builds, and make -j4 run also runs every job, four at a time.
# @HINT@
BUILDS := $(wildcard builds/*)
JOBS := $(patsubst jobs/%,job-%,$(wildcard jobs/*))

.PHONY: all run $(BUILDS) $(JOBS)
all: $(BUILDS)
run: $(JOBS)
$(JOBS): job-%: $(BUILDS)
	@$(SHELL) ./run.sh $*
$(BUILDS):
	$(MAKE) -C $@
