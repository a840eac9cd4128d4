/* Marks the symbols that a shared library exports; all others are hidden. */
#ifndef LOCUM_API_H
#define LOCUM_API_H

#ifdef LOCUM_EXPORTING
#define LOCUM_API __attribute__((visibility("default")))
#else
#define LOCUM_API
#endif

#endif
