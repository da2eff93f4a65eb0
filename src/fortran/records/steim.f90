!> Steim's compression of miniSEED records (SEED manual, appendix B).
!> A frame is 16 words of 32 bits. The first holds a 2-bit code for each, and the others hold differences between
!> samples, from one to seven in a word. Words 2 and 3 of a record's first frame are its first and last samples.
module steim
   use, intrinsic :: iso_fortran_env, only: int32, int64
   implicit none (type, external)
   private
   public :: decode_record

   integer, parameter :: FRAME = 16, SLOTS = 8, INVALID = -1
   integer, private :: i, j  ! only for the tables' constructors

   !> How many differences a word holds, and their width in bits, by its form:
   !> 1 + its top two bits + 4*code + 16*(level - 1).
   integer, parameter :: COUNTS(32) = [0, 0, 0, 0, 4, 4, 4, 4, 2, 2, 2, 2, 1, 1, 1, 1, &
                                       0, 0, 0, 0, 4, 4, 4, 4, INVALID, 1, 2, 3, 5, 6, 7, INVALID]
   integer, parameter :: WIDTHS(32) = [8, 8, 8, 8, 8, 8, 8, 8, 16, 16, 16, 16, 32, 32, 32, 32, &
                                       8, 8, 8, 8, 8, 8, 8, 8, 8, 30, 15, 10, 6, 5, 4, 8]
   !> Shifting left puts a difference at the top of the word, and shifting right then extends its sign.
   integer, parameter :: LEFT(SLOTS, 32) = reshape( &
                         [((min(32 - (COUNTS(j) - i)*WIDTHS(j), 31), i=0, SLOTS - 1), j=1, 32)], [SLOTS, 32])

contains

   !> The samples of one record. `is_sound` is false if the frames are invalid or too few, or if the last sample is
   !> not the one that the record states.
   pure subroutine decode_record(words, level, samples, is_sound)
      integer(int32), intent(in), contiguous :: words(:)     !! whole frames, as big-endian words' values
      integer, intent(in) :: level                           !! 1 or 2
      integer(int32), intent(out), contiguous :: samples(:)  !! as many as the record's header states
      logical, intent(out) :: is_sound
      integer(int32) :: differences(size(samples) + SLOTS*FRAME), codes, word
      integer(int64) :: total
      integer :: filled, first, place, form, slot, right, least

      is_sound = .false.
      if (size(words) < FRAME .or. size(samples) < 1) return
      filled = 0
      least = 0
      do first = 1, size(words) - FRAME + 1, FRAME
         if (filled >= size(samples)) exit
         codes = words(first)
         do place = merge(3, 1, first == 1), FRAME - 1
            word = words(first + place)
            form = 16*level - 15 + 4*ibits(codes, 30 - 2*place, 2) + ibits(word, 30, 2)
            right = iand(32 - WIDTHS(form), 31)  ! the masks tell the compiler that no shift is too long
            ! Every slot is written, without a branch; the next word overwrites those that this one does not fill.
            !$omp simd
            do slot = 1, SLOTS
               differences(filled + slot) = shifta(shiftl(word, iand(LEFT(slot, form), 31)), right)
            end do
            least = min(least, COUNTS(form))
            filled = filled + max(COUNTS(form), 0)
         end do
      end do
      if (least == INVALID .or. filled < size(samples)) return

      total = words(2)  ! the first difference is from the record before, and is not needed
      samples(1) = words(2)
      do place = 2, size(samples)
         total = total + differences(place)
         samples(place) = int(total, int32)
      end do
      is_sound = total == words(3)
   end subroutine decode_record

end module steim
