"""Compiled scanners, which find records and fields in a buffer and read the usual spellings of values.

Most do not copy text. They write spans, each a start and an exclusive end in the buffer, into arrays that the
caller provides. A slot is a field's index among the wanted fields, so `spans[slot, :, record]` is the span of
one field of one record. Read `buffer` first; each scanner's module opens with a worked example.
"""
