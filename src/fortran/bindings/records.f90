!> f2py's view of the decoding of records.
module records
   use, intrinsic :: iso_fortran_env, only: int32
   implicit none (type, external)
   private
   public :: decode_steim

contains

   !> Decode consecutive miniSEED records that are compressed by Steim's method.
   subroutine decode_steim(n_words, n_records, words, header_words, counts, level, n_samples, samples, is_sound)
      use steim, only: decode_record
      !f2py threadsafe
      !f2py intent(hide) :: n_words, n_records
      integer, intent(in) :: n_words                            !! in a record
      integer, intent(in) :: n_records
      integer(int32), intent(in) :: words(n_words, n_records)   !! the records, as big-endian words' values
      integer, intent(in) :: header_words                       !! before each record's first frame
      integer, intent(in) :: counts(n_records)                  !! samples in each record
      integer, intent(in) :: level                              !! 1 or 2
      integer, intent(in) :: n_samples                          !! the sum of `counts`
      integer(int32), intent(out) :: samples(n_samples)         !! valid only if `is_sound`
      logical, intent(out) :: is_sound                          !! whether every record passed its own check
      integer :: i, done

      is_sound = header_words >= 0 .and. any(level == [1, 2]) .and. all(counts > 0) .and. sum(counts) == n_samples
      done = 0
      do i = 1, n_records
         if (.not. is_sound) return
         call decode_record(words(header_words + 1:, i), level, samples(done + 1:done + counts(i)), is_sound)
         done = done + counts(i)
      end do
   end subroutine decode_steim

end module records
