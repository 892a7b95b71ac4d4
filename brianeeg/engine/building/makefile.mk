# `make` builds ./main, which reads static_arrays/ and writes results/. Nothing else is needed.
# To build for another kind of CPU than this one: make ARCH=-march=x86-64-v3
accepted = $(foreach flag,$(1),$(if $(shell $(CXX) $(flag) -E -x c++ /dev/null 2>/dev/null),$(flag)))
ARCH := $(call accepted,@ARCH@)
TUNING := $(call accepted,@TUNING@)
FLAGS = @FLAGS@ $(ARCH) $(TUNING)
LINK_FLAGS = @LINK_FLAGS@
OBJECTS = @OBJECTS@

.PHONY: all clean
all: main
main: $(OBJECTS)
	$(CXX) $(OBJECTS) -o $@ $(LINK_FLAGS) $(filter -fopenmp,$(TUNING))
clean:
	rm -f main $(OBJECTS) $(OBJECTS:.o=.d)

@RULES@
-include $(OBJECTS:.o=.d)
