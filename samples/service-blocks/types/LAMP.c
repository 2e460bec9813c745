#include "LAMP.h"

#include <stdio.h>

void fb_LAMP_REQ(fb_LAMP *self) {
    puts(self->ON ? "lamp on" : "lamp off");
    fflush(stdout);
    fb_LAMP_emit_CNF(self);
}
