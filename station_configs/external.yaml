# A station with no instruments, for records that your own acquisition script pushes.
format: 1
name: external
platform: external
