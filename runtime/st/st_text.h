/* Strings. Each has a static capacity, and what does not fit is cut off at the end. A count or a
 * position that lies outside a string leaves the string as it is, as in FORTE. */
#ifndef ST_TEXT_H
#define ST_TEXT_H

/* The characters of a STRING (width 1, UTF-8) or of a WSTRING (width 2, UTF-16). */
typedef struct {
    const void *units;
    int32_t length, width;
} st_text;

/* Room for a result. */
typedef struct {
    void *units;
    int32_t length, width, capacity;
} st_buffer;

#define ST_BUFFER(T, capacity) ((st_buffer){(T[capacity]){0}, 0, sizeof(T), capacity})

static inline st_text st_text_at(const void *units, int32_t length, int32_t width) {
    const st_text text = {units, length, width};
    return text;
}

/* The text of a string literal, of `length` characters of type T, and of one computed character. */
#define ST_TEXT(literal) st_text_at(literal, sizeof(literal) - 1, 1)
#define ST_CHARACTERS(T, length, ...) st_text_at((const T[]){__VA_ARGS__}, length, sizeof(T))
#define ST_CHARACTER(T, value) st_text_at((T[1]){(T)(value)}, 1, sizeof(T))

static inline st_text st_text_of(st_buffer buffer) { return st_text_at(buffer.units, buffer.length, buffer.width); }

static inline st_text st_cut(st_text text, int64_t length) {
    return st_text_at(text.units, length < text.length ? (int32_t)length : text.length, text.width);
}

static inline st_text st_skip(st_text text, int64_t count) {
    return st_text_at((const char *)text.units + count * text.width, text.length - (int32_t)count, text.width);
}

/* A string type. Its characters end in a zero, for the sake of C. */
#define ST_STRING_TYPE(name, T, capacity) \
    typedef struct { \
        uint16_t length; \
        T text[capacity + 1]; \
    } name; \
    static inline st_text name##_view(const name *string) { \
        return st_cut(st_text_at(string->text, string->length, sizeof(T)), capacity); \
    } \
    static inline name name##_of(st_text text) { \
        name string = {0}; \
        string.length = (uint16_t)st_cut(text, capacity).length; \
        memcpy(string.text, text.units, string.length * sizeof(T)); \
        return string; \
    }

static inline uint16_t st_unit(st_text text, int32_t index) {
    return text.width == 1 ? ((const unsigned char *)text.units)[index] : ((const uint16_t *)text.units)[index];
}

static inline void st_put_unit(st_buffer *buffer, uint32_t unit) {
    if (buffer->length >= buffer->capacity) return;
    if (buffer->width == 1) ((unsigned char *)buffer->units)[buffer->length++] = (unsigned char)unit;
    else ((uint16_t *)buffer->units)[buffer->length++] = (uint16_t)unit;
}

/* The character at `*index`, which is moved past it. A byte that is not UTF-8 counts as Latin-1. */
static inline uint32_t st_next_character(st_text text, int32_t *index) {
    const uint32_t first = st_unit(text, (*index)++);
    if (text.width == 2) {
        const uint32_t second = *index < text.length ? st_unit(text, *index) : 0;
        if (first >> 11 != 0x1b) return first;
        if (first >> 10 != 0x36 || second >> 10 != 0x37) return 0xfffd;
        ++*index;
        return 0x10000 + ((first & 0x3ff) << 10 | (second & 0x3ff));
    }
    const int32_t more = first >= 0xf0 ? 3 : first >= 0xe0 ? 2 : first >= 0xc2 ? 1 : 0;
    uint32_t character = first & (0x3fu >> more);
    if (more == 0 || first > 0xf4 || *index + more > text.length) return first;
    for (int32_t offset = 0; offset < more; offset++) {
        if (st_unit(text, *index + offset) >> 6 != 2) return first;
        character = character << 6 | (st_unit(text, *index + offset) & 0x3fu);
    }
    if (character < (more == 3 ? 0x10000u : more == 2 ? 0x800u : 0x80u) || character >> 11 == 0x1b || character > 0x10ffff) return first;
    *index += more;
    return character;
}

static inline void st_put_character(st_buffer *buffer, uint32_t character) {
    if (character < (buffer->width == 1 ? 0x80u : 0x10000u)) {
        st_put_unit(buffer, character);
    } else if (buffer->width == 2) {
        st_put_unit(buffer, 0xd800 + ((character - 0x10000) >> 10));
        st_put_unit(buffer, 0xdc00 + (character & 0x3ff));
    } else {
        int more = character < 0x800 ? 1 : character < 0x10000 ? 2 : 3;
        st_put_unit(buffer, (0xff80u >> more & 0xff) | character >> 6 * more);
        while (more-- > 0) st_put_unit(buffer, 0x80 | (character >> 6 * more & 0x3f));
    }
}

static inline void st_put_text(st_buffer *buffer, st_text text) {
    for (int32_t index = 0; index < text.length;) {
        if (text.width == buffer->width) st_put_unit(buffer, st_unit(text, index++));
        else st_put_character(buffer, st_next_character(text, &index));
    }
}

static inline st_text st_recode(st_buffer buffer, st_text text) {
    st_put_text(&buffer, text);
    return st_text_of(buffer);
}

static inline st_text st_concat(st_buffer buffer, st_text first, st_text second) {
    st_put_text(&buffer, first);
    return st_recode(buffer, second);
}

static inline int64_t st_len(st_text text) { return text.length; }
static inline uint16_t st_first_character(st_text text) { return text.length > 0 ? st_unit(text, 0) : 0; }

static inline int32_t st_compare(st_text a, st_text b) {
    for (int32_t index = 0; index < a.length && index < b.length; index++) {
        if (st_unit(a, index) != st_unit(b, index)) return st_unit(a, index) < st_unit(b, index) ? -1 : 1;
    }
    return (a.length > b.length) - (a.length < b.length);
}

static inline st_text st_lesser_text(st_text a, st_text b) { return st_compare(a, b) < 0 ? a : b; }
static inline st_text st_greater_text(st_text a, st_text b) { return st_compare(a, b) > 0 ? a : b; }

static inline int64_t st_find(st_text text, st_text part) {
    for (int32_t start = 0; start + part.length <= text.length; start++) {
        if (st_compare(st_cut(st_skip(text, start), part.length), part) == 0) return start + 1;
    }
    return 0;
}

static inline st_text st_left(st_buffer buffer, st_text text, int64_t count) {
    return st_recode(buffer, count < 0 ? text : st_cut(text, count));
}

static inline st_text st_right(st_buffer buffer, st_text text, int64_t count) {
    return st_recode(buffer, count < 0 || count > text.length ? text : st_skip(text, text.length - count));
}

static inline st_text st_mid(st_buffer buffer, st_text text, int64_t count, int64_t position) {
    if (position < 0) return st_recode(buffer, text);
    return st_left(buffer, position >= 1 && position <= text.length + 1 ? st_skip(text, position - 1) : text, count);
}

/* `text` with `count` characters after the first `kept` replaced by `part`. */
static inline st_text st_splice(st_buffer buffer, st_text text, int64_t kept, int64_t count, st_text part) {
    st_put_text(&buffer, st_cut(text, kept));
    return st_concat(buffer, part, st_skip(text, kept + count));
}

static inline st_text st_insert(st_buffer buffer, st_text text, st_text part, int64_t position) {
    return position < 1 || position > text.length ? st_recode(buffer, text) : st_splice(buffer, text, position, 0, part);
}

static inline st_text st_replace(st_buffer buffer, st_text text, st_text part, int64_t count, int64_t position) {
    if (count < 1 || position < 1 || count > text.length - (position - 1)) return st_recode(buffer, text);
    return st_splice(buffer, text, position - 1, count, part);
}

static inline st_text st_delete(st_buffer buffer, st_text text, int64_t count, int64_t position) {
    return st_replace(buffer, text, st_cut(text, 0), count, position);
}

static inline st_text st_swap_case(st_buffer buffer, st_text text, uint16_t first_letter) {
    for (int32_t index = 0; index < text.length; index++) {
        const uint16_t unit = st_unit(text, index);
        st_put_unit(&buffer, unit >= first_letter && unit < first_letter + 26 ? unit ^ 0x20u : unit);
    }
    return st_text_of(buffer);
}

static inline st_text st_upper(st_buffer buffer, st_text text) { return st_swap_case(buffer, text, 'a'); }
static inline st_text st_lower(st_buffer buffer, st_text text) { return st_swap_case(buffer, text, 'A'); }

static inline uint16_t st_get_character(st_text text, int64_t position, const char *place) {
    return st_in_range(position, 1, text.length, place) ? st_unit(text, (int32_t)position - 1) : 0;
}

/* A position past the end lengthens the string, with zeros in between. */
static inline st_text st_set_character(st_buffer buffer, st_text text, int64_t position, const char *place, uint16_t unit) {
    if (!st_in_range(position, 1, buffer.capacity, place)) return st_recode(buffer, text);
    for (int32_t index = 0; index < text.length || index < position; index++) {
        st_put_unit(&buffer, index == position - 1 ? unit : index < text.length ? st_unit(text, index) : 0);
    }
    return st_text_of(buffer);
}

#endif
