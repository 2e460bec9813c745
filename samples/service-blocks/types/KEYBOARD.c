#include "KEYBOARD.h"

#include <pthread.h>
#include <unistd.h>

/* This thread may block, which a handler must not. It touches no field of the block. */
static void *read_keys(void *self) {
    char key;
    while (read(STDIN_FILENO, &key, 1) == 1) fb_KEYBOARD_post_IND(self, (fb_KEYBOARD_IND_data){.KEY = key});
    return NULL;
}

void fb_KEYBOARD_start(fb_KEYBOARD *self) {
    pthread_t thread;
    /* The simulator has one thread. There, --trigger stands in for the keys. */
    if (RTFM_SIMULATED) return;
    if (pthread_create(&thread, NULL, read_keys, self) == 0) pthread_detach(thread);
    else rtfm_fault("KEYBOARD", "its thread cannot be started");
}
