integer main() {
  integer fd, n, status;
  status = Create("visits"); fd = Open("visits");
  n = 0; status = Read(fd, n); status = Seek(fd, 0);
  status = Write(fd, n + 1); print n + 1;
  return 0;
}
