integer main() {
  integer fd;
  fd = Create("a"); fd = Open("a");
  breakpoint;
  print fd;
  return 0;
}
